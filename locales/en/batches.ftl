nav-batches = Batches
batch = Batch
open-batch = Open its batch
search-batches = Plan or name
batches-empty-reseller = No batches yet. Sell many at once, or tick subscribers in their list to change them together.
batches-empty-operator = No batches yet. To give days after an outage, filter the subscribers and choose Change all.
filter-running = Running
filter-with-failures = With failures
filter-gifts = Gifts
sort-in-turn = In order
sell-many = Sell many
no-plan-on-sale = No plan is on sale to you. Ask your operator for one.
names-from = Where the names come from
names-from-pattern = By pattern
names-from-list = From a list
how-many = How many
names-begin = Names begin with
names-end = And end in
endings-numbered = 01, 02, 03
endings-random = Random letters
list-file = Upload a file
list-file-hint = Excel (xlsx), CSV or text, up to 10 MiB.
list-text = Or paste the names
list-text-hint = One name a line. For more, head the columns username, note and telegram id.
paste-or-upload = Paste some names, or choose a file.
upload-too-large = The upload is larger than the limit of 10 MiB.
upload-query = Name the plan in the address, as in ?plan_id=ID&skip_bad_rows=false.
columns-ignored = These columns were not read: { $value }
show-names = Show the names and the total
show-total = Show the total
each-gets = Each gets
from-quota = From the quota
total-price = Total price
free-gift = Free
row-number = Row { $value }
row-repeats = The same name is in row { $line }.
row-has-no-name = This row has no username.
row-note = The note: { $why }
bad-rows = { $value_n ->
    [one] One row cannot be sold
   *[other] { $value } rows cannot be sold
}
skip-bad-rows = Leave these out and sell the rest
left-out = { $value_n ->
    [one] One is left out
   *[other] { $value } are left out
}
and-more = And { $value } more
some-will-lose = { $value } of them will lose data or days that they have left.
sure-to-delete = I know that this cannot be undone
tick-to-delete = Nothing was deleted. Tick the box to confirm.
change-many = Change many
change-all = Change all
change-ticked = Change the ticked ones
nothing-ticked = Tick the subscribers that you want to change.
whom-ticked = Ticked in the list: { $value }
whom-all = All in the list, on every page
whom-one-reseller = Of one reseller
days-for-each = Days for each
data-for-each = Data for each
do-give-days = Give days
do-about-give-days = Free to the reseller, and recorded in the ledger as a gift. For one that has expired, the days count from now.
do-give-data = Give data
do-about-give-data = It costs the reseller no money and no quota, and is recorded in the ledger as a gift.
transfer-gift = Gift
event-given = Given free: { $size }
gifts-so-far = Given free so far: { $value }
batch-create = { $count_n ->
    [one] One new subscriber
   *[other] { $count } new subscribers
}
batch-renew = { $count_n ->
    [one] One renewal
   *[other] { $count } renewals
}
batch-add-days = Extra days for { $count }
batch-add-data = Extra data for { $count }
batch-give-days = Free days for { $count }
batch-give-data = Free data for { $count }
batch-disable = Disabling { $count }
batch-enable = Enabling { $count }
batch-delete = Deleting { $count }
batch-go-create = Buy { $count }
batch-go-renew = Renew { $count }
batch-go-add-days = Add days to { $count }
batch-go-add-data = Add data to { $count }
batch-go-give-days = Give days to { $count }
batch-go-give-data = Give data to { $count }
batch-go-disable = Disable { $count }
batch-go-enable = Enable { $count }
batch-go-delete = Delete { $count }
batch-go-for = { $value } for { $other }
done-of = { $value } of { $other } done
seconds-left = About { $value } seconds left.
minutes-left = { $value_n ->
    [one] About a minute left.
   *[other] About { $value } minutes left.
}
batch-goes-on = It goes on if you close this page.
batch-held-up = { $value } The batch waits, and carries on by itself.
batch-stopping = Stopping
batch-cancelled = Cancelled
count-failed = { $value } failed
charged = Charged
batch-held = Held for the rest
batch-failed = Not done, not charged
see-why = { $value }: see why
batch-left-out = Left out
batch-files = The links
batch-files-so-far = Only those that are done so far.
batch-file-xlsx = Excel
batch-file-csv = CSV
batch-file-txt = Text
batch-file-cards = QR cards
cancel-batch = Cancel the rest
cancel-batch-about = What is done stays, and the few under way finish. The rest are dropped and cost nothing.
retry-failed = Try the rest again
retry-failed-about = At today's price. They join the same batch and its files.
trouble-withdrawn = Its batch was cancelled.
already-disabled = It is disabled already.
already-enabled = It is not disabled.
already-unlimited = Its data is unlimited.
gift-would-be-metered = Its traffic is billed as it is used, so the data would not be free. Top up its reseller instead.
batch-changed = The names or the total have changed, so nothing was done. Check them and confirm again.
batch-too-large = A batch holds at most { $most } subscribers. Narrow the list, or split it.
batch-empty = No subscriber was chosen, or none matches.
batch-all-left-out = It applies to none of them. { $why }
batch-bad-rows = Mend or leave out the bad rows ({ $count }). Row { $line }: { $why }
batch-running = This batch is still running.
batch-nothing-failed = Nothing in this batch failed.
ids-or-matching = Send either subscriber_ids or matching.
changed-since = It has had another order since.
order-in-line = It waits for its turn in a batch.
