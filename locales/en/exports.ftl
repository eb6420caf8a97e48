### Exports and QR cards.

## The menu

export = Export
export-xlsx = Excel
export-xlsx-about = To sort, filter and add up
export-csv = CSV
export-csv-about = For other programs
export-txt = Links
export-txt-about = A text file, one link a line
export-cards = QR cards
export-cards-about = To print and hand to customers
export-too-large = An export can have at most { $most } rows. Narrow the list with a search or a filter.
export-busy = Other Excel files are being made. Try again in a minute, or take the CSV.

## QR cards

cards-back = Back to the list
cards-range = Cards { $first } to { $last } of { $total }
cards-print = Print
cards-scan = Scan it in your app, or add this link:
cards-empty = There are no cards to print. A deleted subscriber has none.

## Headers in a workbook

column-username = Username
column-subscription-url = Subscription link
column-status = Status
column-plan = Plan
column-data-gb = Data (GB)
column-used-gb = Used (GB)
column-left-gb = Left (GB)
column-expires-at = Expires
column-expires-at-jalali = Expires (Jalali)
column-days-from-first-use = Days from first use
column-note = Note
column-telegram-id = Telegram id
column-server = Server
column-reseller = Reseller
column-created-at = Created
column-created-at-jalali = Created (Jalali)
column-online-at = Last online
column-online-at-jalali = Last online (Jalali)
column-id = Id
column-kind = Kind
column-state = Status
column-days = Days
column-amount = Amount ({ $unit })
column-charged = Charged ({ $unit })
column-refunded = Refunded ({ $unit })
column-problem = Problem
column-subscriber-id = Subscriber id
column-at = When
column-at-jalali = When (Jalali)
column-order-kind = Kind of order
column-description = Description
column-change = Amount ({ $unit })
column-balance = Balance after ({ $unit })
column-change-gb = Amount (GB)
column-balance-gb = Balance after (GB)
column-reference = Payment reference
column-actor = By
column-reversed = Reversed
column-order-id = Order id
column-transfer-id = Transfer id
