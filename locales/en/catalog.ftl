### Servers, plans, rates and tiers.

## Servers

add-server = Connect a server
edit-server = Edit the server
servers-empty = No servers yet. Connect your Marzban to start.
server-added = The server is connected. Now paste the two webhook settings into Marzban.
server-answers = The server answers, and its inbounds are up to date.
server-name-hint = Resellers see it, such as "Germany".
address = Address
server-url-hint = The address of Marzban's dashboard will do.
sudo-username = Sudo admin's username
password-encrypted-hint = It is stored encrypted.
password-kept-hint = Leave empty to keep the stored one.
server-advanced = Links, proxy and certificate
link-url = Address for Marzban's own links
link-url-hint = Only if its own links are handed out, and customers reach it at another address than Komaki does.
proxy = Proxy
proxy-hint = HTTP or SOCKS. With socks5h the proxy looks up the server's name.
ca-certificate = CA certificate
ca-certificate-hint = For a server whose certificate no public authority signed.
calls-at-once = Calls at once
calls-at-once-hint = Marzban stalls under load. 4 suits most servers.
test-and-save = Test and save
test-connection = Test now
remove-server = Remove the server
remove-server-about = Its plans and rate go with it. A server on which anything was ordered cannot be removed.
connection = Connection
version = Version
last-answer = Last answer
last-webhook = Last webhook
no-webhook-yet = No webhook yet
protocols-offered = Protocols
links-local = This server's address works only on this machine. Edit the server and give an address for customers' links, unless Marzban has XRAY_SUBSCRIPTION_URL_PREFIX set.
webhooks = Webhooks
webhooks-about = Put these two lines in Marzban's .env file and restart Marzban. It then tells Komaki when a subscriber changes.
webhooks-none = No webhook has arrived lately. Marzban sends one after a user is made or changed.
webhook-unknown = An event that Komaki does not know
webhook-address-local = Another machine cannot reach this address. Set KOMAKI_PUBLIC_URL to the panel's public address.

## Plans

add-plan = Add a plan
edit-plan = Edit the plan
plan-added = The plan is on sale.
plans-empty = No plans yet. Add one, or import Marzban's user templates.
plan-needs-server = A plan is sold on a server, so connect one first.
plan-size = Data and days
on-server = On { $value }
latest-start-hint = Optional. The days begin anyway this long after the sale.
protocols = Protocols and inbounds
protocols-hint = With nothing ticked, a subscriber gets all that the server has.
all-inbounds = All of its inbounds
inbound-lost = { $value } (no longer on the server)
flow-vision = Use the flow xtls-rprx-vision for vless
archive-plan = Take it off sale
archive-plan-about = Nobody can buy it until you put it back. What was sold stays as it is.
restore-plan = Put it back on sale
import = Import
import-templates = Import Marzban's templates
import-about = Give a price to each template of { $value } that should become a plan.
import-needs-price = Give at least one template a price.
templates-empty = This Marzban has no user templates. Add a plan by hand instead.
plans-imported = { $value_n ->
    [one] One plan was imported.
   *[other] { $value } plans were imported.
}

## Rates

custom-sizes = Custom sizes
rate-about = With a rate, resellers can type any data and days on { $value }.
rate-none = Not sold. Set a price per GB and per day.
per-gb = Price per GB
per-day = Price per day
remove-rate = Stop selling custom sizes
remove-rate-about = This server will sell plans only.
rate-removed = This server now sells plans only.

## Tiers

add-tier = Add a tier
edit-tier = Edit the tier
tiers-empty = Everyone pays list prices. Add a tier to give some resellers a discount or their own prices.
discount = Discount
discount-hint = Off list prices. An own price is final.
own-prices = Own prices
own-price = Own price (optional)
own-per-gb = Own price per GB
own-per-day = Own price per day
own-price-count = { $value_n ->
    [one] { $value } own price
   *[other] { $value } own prices
}
reseller-count = { $value_n ->
    [one] { $value } reseller
   *[other] { $value } resellers
}
offers-new-plans = Also offer plans that are added later
offers-custom-sizes = Offer custom sizes
remove-tier = Remove the tier
remove-tier-about = Its own prices go with it. A tier that resellers are in cannot be removed.
refill-or-trial = Periodic reset, or trial
refill-every = Give the data afresh every
refill-hint = Optional. Every allowance counts against a quota.
trial = Trial
trial-sales = As a trial, each reseller may sell
trial-hint = Optional. Renewals with it count too.
trial-period = In any
trial-is = Trial: { $value } in { $other }
size-refilled = { $data } every { $every }, for { $days }
