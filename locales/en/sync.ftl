### Keeping in step with Marzban: polling, drift and adoption.

keeping-in-step = Keeping in step
last-sweep = Last full sweep
no-sweep-yet = None yet
poll-budget = Polling may take
poll-budget-hint = Of Marzban's time. Polling finds what webhooks miss.
broken-users = { $value_n ->
    [one] One user makes Marzban answer with an error. Repair or delete it there.
   *[other] { $value } users make Marzban answer with an error. Repair or delete them there.
}
vanished-users = { $value } subscribers went missing together. Check that this is the right Marzban, and that it was not restored from an old backup.
confirm-vanished = They really are gone
confirm-vanished-about = Each is looked for by name. Those that are gone go into the drift report, and no money moves until you say so.
vanished-confirmed = They are being looked for by name.

## Drift

nav-drift = Drift
drift-about = Changes that were made in Marzban, behind the panel's back.
drift-empty = Marzban has just what was paid for. Any difference will show here.
attention-drift = { $value_n ->
    [one] One difference in Marzban
   *[other] { $value } differences in Marzban
}
filter-data = Data
filter-time = Time
filter-unknown = Unknown users
drift-limit-raised = Limit raised
drift-limit-lowered = Limit lowered
drift-expiry-moved = Expiry moved
drift-usage-reset = Usage reset
drift-reset-strategy = Periodic reset set
drift-next-plan = Next plan set
drift-deleted = Deleted
drift-remade = Made again
drift-unknown-user = Made directly
drift-was-unlimited = It was unlimited
drift-expiry-unmeasured = A date, a hold or no expiry in place of another
drift-hours-later = Later by under a day
drift-hours-earlier = Earlier by under a day
drift-charge = Charge { $value }
drift-refund = Refund { $value }
drift-revert = Revert
drift-accept = Accept free
drift-revert-limit-raised = Reverting sets the paid limit again.
drift-revert-limit-lowered = Reverting sets the paid limit again.
drift-revert-expiry-moved = Reverting sets the paid time again.
drift-revert-usage-reset = Reverting takes this much off the limit.
drift-revert-reset-strategy = Reverting switches the periodic reset off.
drift-revert-next-plan = Reverting removes it. Otherwise it becomes a queued renewal.
drift-revert-deleted = Reverting makes the user again with what was left, under a new link.
drift-revert-remade = Reverting takes the new user over, and gives it what was left.
drift-revert-unknown-user = Reverting deletes the user. Otherwise it becomes a subscriber.
drift-done-charge = It is settled in the reseller's wallet.
drift-done-revert = It is reverted.
drift-done-accept = It is accepted.
drift-gone = That difference is already dealt with.
drift-policy = When Marzban differs from what was paid for
drift-policy-hint = A policy acts after two minutes. Users that were made directly, or again, always wait for you.
drift-policy-ask = Ask me
drift-policy-charge = Charge or refund
drift-policy-revert = Revert
drift-policy-accept = Accept free

## Adoption

adopt = Adopt existing users
adopt-about = Give users that { $value } already has to a reseller, free. Their notes and links stay.
adopt-from = Users of the Marzban admin
adopt-to = Go to the reseller
no-owner = (no owner)
adopt-preview = Show the users first
adopt-confirm = { $value_n ->
    [one] Adopt one user
   *[other] Adopt { $value } users
}
adoptions-earlier = Earlier adoptions
adoption-of = From { $value } to { $other }
adoption-listing = Listing the users…
adoption-ready = Waiting for you. Nothing has changed yet.
adoption-running = Adopting. You can leave this page.
adoption-finished = Finished
adoption-started = The adoption has started.
adoption-found = Found
adoption-adopted = Adopted
filter-skipped = Already subscribers
adoption-empty = No users were found so far.
lock-out = Change the old admin's password
lock-out-about = Whoever knows it can still make users in Marzban without paying. This sets one that nobody knows.
locked-out = The old admin can no longer log in to Marzban.
drift-unpaid-use = Used without paying
drift-revert-unpaid-use = An earlier change let the customer use this. It cannot be reverted.
drift-unpriced = It has no price: it is unlimited or cannot be measured, or the server has no rate.
drift-accept-loss = Accept, no refund
