### Renewing, changing and deleting a subscriber.

manage = Manage
done = Done.
done-charged = Done. { $value } was charged.
done-refunded = Done. { $value } was refunded.
sold-metered = Sold. Send the link to your customer.
show-price = Show the price
becomes = { $value } → { $other }
will-be-lost = What is left now will be lost: { $value }.
inbounds-gained = Inbounds added
inbounds-lost = Inbounds removed
paid-by-plan = This is paid for with the plan { $value }. The rest of it stays paid for, and can be added free later: { $other }.
refund = Refund
back-to-quota = Back to the quota
by-usage = By usage
order-under-way = An order for this subscriber is under way.
order-deleting = The subscriber is disabled. Komaki waits a few seconds for Marzban to count its last traffic, then deletes and refunds.
order-pending-free = Waiting for the server. Komaki keeps trying, so there is no need to ask again.
subscriber-suspended = It is disabled because its reseller ran out or is suspended, and comes back by itself when that ends.

## What a member can ask for

do-renew = Renew
do-about-renew = A new period that starts now, with usage back at 0.
do-queue = Queue a renewal
do-about-queue = Paid now. It starts by itself when data or time runs out, and can be cancelled for a full refund until then.
do-add-data = Add data
do-about-add-data = Usage and time stay as they are.
do-add-days = Add days
do-about-add-days = If it has expired, the days count from now. Usage stays as it is.
do-reset-usage = Reset usage
do-about-reset-usage = Usage goes back to 0, and you pay for the data that this gives back. The time stays.
do-start-queued = Start the renewal now
do-about-start-queued = The queued renewal is paid for already.
do-cancel-queued = Cancel the renewal
do-about-cancel-queued = What the queued renewal cost comes back in full.
do-disable = Disable
do-about-disable = The customer cannot connect until you enable it again. Its days go on counting.
do-enable = Enable
do-about-enable = The customer can connect again, if data and time are left.
do-revoke = Change the link
do-about-revoke = The old link and configs stop working at once. Send the new link to your customer.
do-edit-note = Edit the note
do-about-edit-note = Your customer does not see it.
do-delete = Delete
do-about-delete = This cannot be undone. The refund is an estimate: the last usage is read once the subscriber is disabled.
do-move = Change reseller
do-about-move = No money moves, and the link stays. The new reseller gets no refund for what the old one paid.
no-other-reseller = There is no other reseller.

## Kinds of order

kind-create = Sale
kind-renew = Renewal
kind-add-data = Extra data
kind-add-days = Extra days
kind-reset-usage = Usage reset
kind-queue = Queued renewal
kind-start-queued = Start of a queued renewal
kind-cancel-queued = Cancelled renewal
kind-disable = Disabling
kind-enable = Enabling
kind-revoke = New link
kind-edit-note = New note
kind-delete = Deletion
kind-refill = Refill
kind-restore = Put back as paid for
kind-absorb = Change made in Marzban
kind-adopt = Adoption
kind-move = Move

## In a timeline

event-done-renew = Renewed: { $size } for { $amount }
event-done-add-data = Added { $size } for { $amount }
event-done-add-days = Added { $size } for { $amount }
event-done-reset-usage = Usage was reset for { $amount }
event-done-queue = Queued a renewal: { $size } for { $amount }
event-done-start-queued = The queued renewal started: { $size }
event-done-cancel-queued = The queued renewal was cancelled
event-done-disable = Disabled
event-done-enable = Enabled
event-done-revoke = The link was changed
event-done-edit-note = The note was edited
event-done-delete = Deleted
event-done-refill = The next allowance of data was given
event-done-restore = Put back as it was paid for
event-done-absorb = A change made in Marzban was kept, for { $amount }
event-done-adopt = Adopted from Marzban
event-done-move = Moved from another reseller
event-refunded = { $amount } was refunded
event-auto-renew-on = Automatic renewal is on, with { $plan }
event-auto-renew-off = Automatic renewal is off
event-auto-renew-short = Not renewed automatically: too little money or quota
event-auto-renew-failed = Not renewed automatically: the plan is dearer, gives less, or is no longer sold to you

## Queued and automatic renewal

queued = Queued
queued-is = A renewal is queued: { $value }.
auto-renew = Renew automatically
auto-renew-about = Whenever data or time runs out, the plan is bought from your wallet, as long as it costs no more and gives no less than today.
auto-renew-is = Renews by itself with { $value }, for up to { $other }.
auto-renew-failing = Automatic renewal is not going through. The timeline says why.
off = Off

## Usage

chart-usage = Usage, last { $value }
client-app = App
next-refill = Next refill
usage-by-node = Usage by node
usage-by-node-about = Marzban keeps this only since the last renewal or reset.
first-day = First day
last-day = Last day
show = Show
total = Total
nothing-to-reset = Nothing has been used, so a reset would give nothing.
data-refilled = { $data } every { $every }

## Lots and refunds

lots = What was bought
origin-purchase = Purchase
origin-trial = Trial
origin-drift = Added in Marzban
origin-gift = Gift
origin-adoption = Adopted
lot-free = Free
lot-moved = Another reseller
lot-used = Used: { $value }
lot-left = Left: { $value }
lot-rest = Paid for, not yet added: { $value }
lot-lost = Ended unused: { $value }
lot-refunded = Refunded: { $value }
refund-grounds = For { $size }, from { $time }. { $why }
why-not-started = It had not started.
why-never-used = It was never used.
why-data-left = { $value } of its data is unused.
why-time-left = { $value } of its time is unused.
why-used-up = Its data or its time is used up.
why-lapsed = The subscriber's time ran out on it.
why-free = Nothing was paid for it.
why-metered = Its traffic is paid for as it is used.
why-other-reseller = It was bought before the subscriber changed reseller.
why-policy = The panel's refund rule gives no money back for it.
why-repriced = The whole renewal cost less than its first part.
why-taken-away = Part of it was taken away in Marzban.
