### Sizes, money and dates.

just = { $value }
unlimited = Unlimited
unlimited-data = Unlimited data
no-expiry = No expiry
size = { $data }, { $days }
size-gb = { $number } GB
size-mb = { $number } MB
days = { $days_n ->
    [one] { $days } day
   *[other] { $days } days
}
percent = { $number }%

currency-irt = toman
currency-irr = rial
currency-usd = USD
currency-usdt = USDT
currency-eur = EUR
currency-try = TRY

date = { $day } { $month } { $year }
day-and-month = { $day } { $month }
date-and-time = { $date }, { $time }
ago-now = just now
ago-minutes = { $count_n ->
    [one] { $count } minute ago
   *[other] { $count } minutes ago
}
ago-hours = { $count_n ->
    [one] { $count } hour ago
   *[other] { $count } hours ago
}
ago-days = { $count } days ago

month-1 = Jan
month-2 = Feb
month-3 = Mar
month-4 = Apr
month-5 = May
month-6 = Jun
month-7 = Jul
month-8 = Aug
month-9 = Sep
month-10 = Oct
month-11 = Nov
month-12 = Dec

jalali-1 = Farvardin
jalali-2 = Ordibehesht
jalali-3 = Khordad
jalali-4 = Tir
jalali-5 = Mordad
jalali-6 = Shahrivar
jalali-7 = Mehr
jalali-8 = Aban
jalali-9 = Azar
jalali-10 = Dey
jalali-11 = Bahman
jalali-12 = Esfand
speed-kbit = { $number } kbit/s
speed-mbit = { $number } Mbit/s
speed-gbit = { $number } Gbit/s
unit-mbit = Mbit/s
minutes = { $value_n ->
    [one] { $value } minute
   *[other] { $value } minutes
}
