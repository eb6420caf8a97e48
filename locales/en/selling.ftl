### Home pages, selling, subscribers and orders.

## Home

overview = Overview
sales-today = Net sales today
order-count = { $value_n ->
    [one] { $value } order
   *[other] { $value } orders
}
in-wallets = In wallets
in-wallets-about = Paid in advance
owed = Owed to you
owed-about = Bought on credit
held = Held
held-about = For pending orders
chart-sales = Net sales, last { $value }
chart-purchases = Bought, last { $value }
chart-empty = Nothing in these days.
latest-orders = Latest orders
latest-subscribers = Latest subscribers
orders-pending = Orders on their way
running-out = Running out soon
attention = Needs attention
attention-none = Nothing needs you now.
attention-more = More orders are stuck
attention-server-silent = { $value } is not answering
attention-links-local = Links from { $value } will not open
attention-order-stuck = The order of { $other } for { $value } is stuck
attention-landed-late = { $value } is in Marzban, and { $other } did not pay for it
first-steps = Four steps to your first sale
step-server = Connect a Marzban server
step-about-server = You need its address and a sudo admin.
step-plan = Add a plan
step-about-plan = Data, days and a price.
step-reseller = Add a reseller
step-about-reseller = They get a login and a wallet of their own.
step-top-up = Top up their wallet
step-about-top-up = Then they can log in and sell.

## Selling

sell-title = Sell a subscription
can-spend = You can spend { $value }
nothing-on-sale = Nothing is on sale yet. Ask your operator to add a plan.
custom-size = Custom size
rate-is = { $value } per GB + { $other } per day
start = Starts
start-now = Now
start-first-use = On first use
starts-on-first-use = Starts on first use
note-optional = Note (optional)
buy = Buy
buy-for = Buy for { $value }
sold = Sold for { $value }. Send the link to your customer.
sale-failed = { $value } Nothing was charged.

## Subscribers

search-subscribers = Name or note
subscribers-empty-reseller = No subscribers yet. Press Sell to make your first.
subscribers-empty-operator = No subscribers yet. They appear here when a reseller logs in and sells.
status-active = Active
status-on-hold = On hold
status-limited = Limited
status-expired = Expired
status-disabled = Disabled
status-deleted = Deleted
usage = Usage
used-of-unlimited = { $value } used, no limit
data-left = Data left
time-left = { $value } left
under-a-day-left = Under a day left
ended-on = Ended { $value }
days-from-first-use = { $value } from first use
until = Until { $value }
expiry = Expires
latest-start = Latest start
last-online = Last online
never = Never
read-ago = As of { $value }
stale = Marzban reported this { $value }. Komaki is asking again: reload in a moment.
subscriber-deleted = This subscriber is gone from Marzban, and its link no longer works.
subscription-link = Subscription link
qr-code = QR code of the subscription link
copy-link = Copy link
share = Share
single-configs = Single configs ({ $value })
customer-message-title = Message for the customer
customer-message =
    Your subscription is ready.
    Name: { $name }
    Data: { $data }
    Time: { $time }

    Copy this link and add it to your app as a subscription:
    { $link }

## Orders

search-orders = Name or id
orders-empty-reseller = No orders yet. Press Sell to place your first.
orders-empty-operator = No orders yet. They appear here when a reseller logs in and sells.
state-pending = Pending
state-done = Done
state-failed = Failed
bought = Bought
attempts = Attempts
order-id = Order id
open-subscriber = Open the subscriber
order-done = Delivered, and { $value } was charged once.
order-failed = This order was not charged. What was held for it has been released.
order-pending = Waiting for the server. { $value } is held, and is charged only on delivery. Komaki keeps trying, so there is no need to order again.
order-needs-operator = This order cannot finish by itself, and an operator must retry or cancel it. { $value } stays held until then.
order-cancelling = Being cancelled. { $value } stays held until Marzban says whether the user exists.
order-waiting = Waiting for Marzban.
order-landed-late = Its user appeared in Marzban after the order was cancelled. Delete that user in Marzban.
retry-order = Try again now
cancel-order = Cancel the order
cancel-order-about = Marzban is read first. If the user is there, it is delivered and charged. If not, the money is released.
release-order = Release without asking Marzban
release-order-about = For a server that is gone for good. The money goes back now, even if Marzban did the work. If it did, your home page will say so once it answers.
just-sold = You have just sold { $value }. This form makes another.
unused-of = { $value }, unused
