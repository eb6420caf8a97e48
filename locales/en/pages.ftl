### Words that many pages share.

## The frame

komaki = Komaki
skip-to-content = Skip to the content
main-menu = Main menu
simulated = Simulated
simulated-banner = Marzban is simulated: its links carry no traffic.
nav-home = Home
nav-resellers = Resellers
nav-subscribers = Subscribers
nav-orders = Orders
nav-plans = Plans
nav-tiers = Tiers
nav-servers = Servers
nav-settings = Settings
nav-more = More
nav-sell = Sell
nav-statement = Statement
error-title = That did not work
go-home = Go to the home page

## Forms

check-fields = Nothing was done. See what is marked below.
form-stale = This form is out of date, so nothing was done. Open the page again and repeat.
form-foreign = This form was sent from another site, so nothing was done.
save = Save
saved = Saved.
removed = Removed.
edit = Edit
copy = Copy
copied = Copied
unit-gb = GB
unit-days = days
unit-percent = %

## Lists

search = Search
search-names = Search by name
sort = Sort
filter = Filter
pages = Pages
previous = Previous
next = Next
see-all = See all
nothing-matches = Nothing matches. Try fewer letters or another filter.
show-everything = Show everything
filter-all = All
filter-active = Active
filter-running-out = Running out
filter-on-hold = On hold
filter-limited = Limited
filter-expired = Expired
filter-disabled = Disabled
filter-deleted = Deleted
filter-done = Done
filter-pending = Pending
filter-failed = Failed
filter-stuck = Stuck
filter-top-ups = Top-ups
filter-sales = Sales
filter-corrections = Corrections
filter-in-debt = In debt
filter-cannot-buy = Cannot buy
filter-on-sale = On sale
filter-archived = Archived
filter-in-use = In use
filter-unused = Unused
filter-answering = Connected
filter-silent = Not answering
sort-newest = Newest
sort-oldest = Oldest
sort-name = By name
sort-ending-first = Ending first
sort-most-used = Most used
sort-amount = Largest
sort-highest-balance = Highest balance
sort-lowest-balance = Lowest balance
sort-cheapest = Cheapest
sort-discount = By discount

## Nouns

name = Name
username = Username
status = Status
reseller = Reseller
server = Server
plan = Plan
order = Order
tier = Tier
price = Price
amount = Amount
balance = Balance
data = Data
length = Length
time = Time
when = When
note = Note
reason = Reason
timeline = Timeline
part-of = { $value } of { $other }
