### Why nothing was done. The API gives these keys as `code`, so a released key keeps its name.

## A typed value

invalid-required = Fill this in.
invalid-number = Enter a number in digits.
invalid-not-whole = Enter a whole number, with no decimal point.
invalid-ambiguous = This could mean two amounts. Write thousands with no point, or use fewer decimals.
invalid-too-precise = Use at most { $most } decimals.
invalid-negative = This cannot be negative.
invalid-zero = Enter more than 0.
invalid-too-small = Enter at least { $least }.
invalid-too-large = Enter at most { $most }.
invalid-too-short = Use at least { $least } characters.
invalid-too-long = Use at most { $most } characters.
invalid-control-character = This holds a line break or a hidden character. Type it again.
invalid-choice = This is not one of the choices.
invalid-address = Begin with https:// or http://, as in https://marzban.example.com:8000, and leave out any name or password.
invalid-proxy = Enter a proxy that begins with http://, https://, socks5:// or socks5h://.
invalid-certificate = Paste a certificate in PEM, from its BEGIN line to its END line, with no private key.
invalid-time-zone = Enter a time zone such as Asia/Tehran.
invalid-username-characters = Use only English letters, digits and _ - . @ with no spaces.
invalid-username-start = A name must begin with 3 English letters, digits or underscores.
name-taken = This name is already in use.

## A request

not-found = There is nothing at this address.
forbidden = Your login is not allowed to do this.
wrong-method = This address does not take that kind of request.
internal-error = Something went wrong on our side. It is safe to send the same request again: nothing is charged twice.
body-too-large = The request is larger than the limit of { $kib } KiB.
body-cut-off = The request did not arrive whole. Send it again.
query-broken = The query in the address could not be read.
json-broken = This is not valid JSON: see line { $line }, column { $column }.
json-not-object = Send a JSON object.
json-unknown-field = There is no such field.
json-wrong-type = Expected { $expected }.
key-required = Send an Idempotency-Key header, so that a repeat of this request moves no more money.
key-reused = This request was already carried out with other contents. Nothing more was done.
webhook-secret-wrong = The webhook secret or signature is missing or wrong.

## Logging in

token-wrong = Send a valid token as "Authorization: Bearer TOKEN".
login-wrong = The username or password is wrong.
login-throttled = { $minutes_n ->
    [one] Too many tries. Wait a minute and try again.
   *[other] Too many tries. Wait { $minutes } minutes and try again.
}
login-name-taken = Someone already logs in with this name.
password-wrong = This is not your current password.

## Selling

short-of-money = Not enough money: { $missing } is missing.
short-of-quota = Not enough quota: { $missing } is missing.
short-unlimited = Unlimited data cannot be sold from a quota.
subscriber-cap = This would take you past your cap of { $cap } subscribers.
username-taken = This username is taken. Choose another.
plan-not-offered = This plan is not on sale. Choose another.
custom-not-offered = Custom sizes are not sold on this server.
plan-or-size = Send either plan_id alone, or server_id, data_gb and days.
confirm-price = { $size } costs { $price }. Buy again to confirm.
offer-changed = The offer is now { $size } for { $price }. Nothing was charged. Buy again to accept it.
order-finished = This order has already finished.
trouble-vanished = The user was deleted in Marzban before the order finished.
trouble-cancelled = The order was cancelled.
trouble-server = The server is not answering.

## Wallets and prices

amount-or-quota = Send either amount or quota_gb.
deduction-too-large = At most { $most } can be deducted.
no-quota-to-deduct = This reseller has no quota to deduct from.
already-reversed = This has already been reversed.
currency-fixed = The currency cannot change once money has moved or been asked for.
plan-name-taken = This server already has a plan called { $name }.
plan-server-fixed = A plan cannot move to another server.
first-use-needs-days = A plan that starts on first use needs a number of days.
latest-start-needs-first-use = A latest start applies only to a plan that starts on first use.
rate-free = Two zeros would give any size away. Set a price per GB or per day.
tier-in-use = Resellers are in this tier. Move them first.

## Servers

server-url-taken = This server is already connected.
server-in-use = Orders were placed on this server, so it cannot be removed. Archive its plans instead.
inbound-missing = The server has no inbound or protocol called { $name }.
inbounds-none = The server has no inbounds.
fault-address = No connection to this address. Check the host, the port and the firewall.
fault-proxy = No connection through the proxy. Check the proxy, and that it can reach the server.
fault-tls = TLS failed ({ $detail }). If the server has its own CA, add that certificate. If it has no TLS, use http://.
fault-password = Marzban refused this username and password.
fault-not-sudo = This Marzban admin is not a sudo admin.
fault-not-marzban = Something other than Marzban answers at this address (HTTP { $status }).
fault-refused = Marzban refused: { $detail }
fault-timeout = Marzban did not answer in time.
fault-server-error = Marzban answered with an error (HTTP { $status }).
fault-broken-reply = The answer broke off, or was not Marzban's. Check the address, and whether it needs https://.
quota-while-pending = This reseller has an order on its way. Give it a quota once that has ended.
release-needs-cancel = Only a pending order that is being cancelled can be released.
trouble-note-changed = The user is in Marzban under this reseller, but its note does not name this order. If the note was edited, put the order id back at its start and try again. If not, cancel.
trouble-for-operator = The operator has to look at this order.
## Changing a subscriber

order-in-flight = Another order for this subscriber is under way. Try again when it has ended.
username-resting = This name was deleted a moment ago. Wait two minutes, or choose another.
already-queued = This subscriber already has a queued renewal.
nothing-queued = This subscriber has no queued renewal.
unlimited-needs-plan = A subscriber with unlimited data can only be renewed with a plan.
never-expires = This subscriber has no expiry, so days would add nothing.
additions-not-offered = Extra data and days are not sold to you on this server. Renew with a plan instead.
days-stretch-data = This data was sold at a low price for a short time, so its days cannot be more than doubled. Renew the subscriber instead.
plan-other-server = This plan is for another server.
deleting-off = Your operator has switched deleting off. You can disable the subscriber instead.
trial-cap = You can sell at most { $cap } trials in { $days }, and this would be more.
trial-not-automatic = A trial cannot renew automatically.
short-run-out = Your wallet or quota has run out. Ask your operator for a top-up.
reseller-suspended = Your operator has suspended your account.
trouble-not-needed = The subscriber had not run out after all.
field-not-for-kind = This kind of order does not take this field.
invalid-date = Enter a day that exists, as year/month/day.
dates-reversed = The last day is before the first.
refill-needs-limits = A refill needs a data limit and a number of days.
refill-too-much = All its allowances come to more than 1,000,000 GB.
metered-needs-price = Metered billing needs a price per GB.
move-to-same = It already belongs to this reseller.
move-has-queue = It has a queued renewal that its reseller paid for. Start or cancel that first.
drift-changed = This difference has changed since it was shown. Nothing was done.
drift-has-no-price = This difference has no price. Revert or accept it.
adoption-not-ready = The users are still being listed.
lock-out-sudo = This is a sudo admin, so change its password in Marzban yourself.
drift-in-the-past = What was used cannot be reverted. Charge or accept it.
move-is-metered = Its traffic is billed as it is used, and that reseller has no price per used GB.
invalid-telegram-id = A Telegram id is a number such as 123456789, not an @name.
too-many-events = A batch can hold at most { $value } events.
