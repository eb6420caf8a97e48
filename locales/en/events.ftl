### Timelines, and the reasons that Komaki writes in the ledger.

event-sold = Sold: { $size } for { $amount }
event-order-failed = The order failed, and its money was released
event-order-retried = Asked to try again
event-order-cancelled = Asked to cancel
event-order-landed-late = The user appeared in Marzban after the order was cancelled
event-hold-started = The days began to count
event-became-active = Became active
event-became-disabled = Was disabled
event-became-limited = Ran out of data
event-became-expired = Expired
event-became-on-hold = Was put on hold
event-data-limit = The data limit changed from { $from } to { $to }
event-expiry = The expiry changed from { $from } to { $to }
event-usage-reset = Usage was reset after { $used }
event-link-revoked = The link was revoked and replaced
event-data-low = { $percent }% of the data is used
event-time-low = Expires soon, on { $expire }
event-deleted = Deleted in Marzban

reason-top-up = Top-up
reason-first-quota = First quota
event-order-released = Released without asking Marzban
event-found-again = Found in Marzban again
