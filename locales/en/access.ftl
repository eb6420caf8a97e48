### Setting up, logging in, and settings.

log-in = Log in
log-out = Log out
password = Password
password-again = Password again
password-current = Current password
password-new = New password
password-hint = At least 8 characters.
passwords-differ = The two passwords differ.
change-password = Change password
password-changed = Your password is changed, and your other logins have ended.
account = Your account

not-set-up = This panel has no operator yet. Open the set-up link that Komaki printed when it started.
setup-title = Welcome to Komaki
setup-about = Make your operator login. Next you will connect a Marzban server.
setup-submit = Set up the panel
setup-link-spent = This set-up link is used up or wrong. If the panel is set up, log in. If not, start Komaki again for a new link.

language = Panel language
time-zone = Time zone
currency = Currency
currency-hint = Prices are never converted, and it cannot change once money has moved or been asked for.
currency-other = Another…
currency-name = Its name
currency-decimals = Decimals
currency-is = The currency is { $value }. Money has moved, so it cannot change.
api-document = OpenAPI document
rules = Renewals, refunds and debts
leftover = When a subscriber is renewed early
leftover-carry = What is left carries over
leftover-replace = What is left is dropped
refunds = When a subscriber is deleted
refunds-unused-share = Refund the unused share
refunds-if-unused = Refund only if never used
refunds-none = Refund nothing
refunds-hint = The share is the smaller of what is left of the data and of the time. An unused subscriber that is on hold or under a day old is refunded whole.
grace = Grace period
grace-hint = From a reseller's running out or suspension until its subscribers are disabled.
unit-hours = hours
