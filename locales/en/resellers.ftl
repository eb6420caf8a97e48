### Resellers, wallets and statements.

add-reseller = Add a reseller
edit-reseller = Edit the reseller
reseller-added = The reseller is added. Top up their wallet, and send them their login.
resellers-empty = No resellers yet. Add one to give them a login and a wallet.
business-name = Reseller's name
reseller-login-hint = What they log in with.
logs-in-as = Logs in as { $value }
terms = Terms
list-prices = List prices
prefix = Name prefix
prefix-hint = Optional, such as shop_. Begins each username they sell.
credit-limit = Credit limit
credit-limit-hint = Optional. How far below zero the wallet may go.
max-subscribers = Cap on subscribers
max-subscribers-hint = Leave empty for no cap.
quota-hint = How much they may sell in all. Leave empty for no quota.

## Figures

ledger-account = Account
asset-money = Wallet
asset-bytes = Quota
quota-left = Quota left
balance-of = Balance: { $value }
quota-of = Quota left: { $value }
credit-of = Credit limit { $value }
held-of = { $value } held for pending orders
data-sold = { $value } sold
data-used = { $value } used
data-unused = { $value } left
active-count = { $value } active

## Topping up and correcting

top-up-or-correct = Top up or correct
direction = Action
direction-add = Top up
direction-deduct = Deduct
first-quota-hint = This reseller has no quota. Topping up sets one of just this size.
reason-hint = The reseller sees it. A deduction needs one.
reference = Payment reference
reference-hint = Optional, such as a bank's tracking number.
record = Record it
adjusted-add = { $value } was added.
adjusted-deduct = { $value } was deducted.
lift-quota = Remove the quota
lift-quota-about = The reseller can then sell any amount of data that they can pay for.
quota-lifted = The quota is removed.
reverse = Reverse
reverse-about = An opposite entry is added, even if the balance then falls below zero. Both stay in the statement.
reversal-needs-reason = Nothing was reversed. Give a reason of at most 500 characters.
transfer-reversed = The entry is reversed.

## Statements

search-statement = Name or reference
statement-empty = No entries yet. They begin with the first top-up.
statement-no-quota = There is no quota, so this only counts the data that was sold.
description = Description
balance-after = Balance after
reversed = Reversed
transfer-top-up = Top-up
transfer-deduction = Deduction
transfer-opening = Quota starts from zero
transfer-sale = Sale
transfer-reversal = Reversal
reference-credited = A payment with this reference was already credited on { $value }.
credit-again = It is another payment: credit it too
set-member-password = Set a new password for them
set-member-password-about = Their present logins end at once.
member-password-set = The new password is set. Send it to them.
balance-left = Balance
transfer-refund = Refund
transfer-usage = Metered traffic
transfer-hidden-usage = Traffic of users deleted or wiped in Marzban
filter-refunds = Refunds
filter-usage = Traffic

## Billing and standing

billing = Billing
billing-hint = A change applies to each subscriber from its next renewal.
billing-prepaid = In advance, by plan or size
billing-plans = In advance, by plan only
billing-sizes = In advance, by size only
billing-metered = By used traffic
metered-per-gb = Price per used GB
metered-at = { $value } per used GB
quota-counts = The quota counts
quota-counts-allocated = Data that is sold
quota-counts-consumed = Data that is used
can-delete = May delete subscribers
filter-blocked = Suspended or run out
suspended = Suspended
standing-low = At the present rate, the wallet or quota runs out within three days.
standing-suspended-true = The account is suspended and cannot buy.
standing-suspended-false = The wallet or quota has run out, and nothing can be bought until it is topped up.
standing-grace = Subscribers will be disabled from { $value }.
standing-cut-off = Subscribers are disabled, and come back by themselves when this ends.
stopping = Stopping this reseller
suspend = Suspend
suspend-about = They cannot buy from now on. After the grace period their subscribers are disabled one by one, and restoring brings back just those.
restore-reseller = End the suspension
disable-all = Emergency: disable all their users now
disable-all-about = Marzban restarts Xray, which cuts off every customer on the server for a moment. Komaki cannot later tell these users from those disabled by hand. The reseller can enable them again unless you also suspend the reseller.
activate-all = Emergency: activate all their users now
activate-all-about = Marzban restarts Xray for everybody, and also wakes users that were disabled by hand. If the reseller is suspended, Komaki disables them again.
of-present-subscribers = Present subscribers:
