### Sizes, money and dates.
### Model-written, and not yet read by a native speaker.

just = { $value }
unlimited = نامحدود
unlimited-data = حجم نامحدود
no-expiry = بدون تاریخ پایان
size = { $data }، { $days }
size-gb = { $number } گیگ
size-mb = { $number } مگابایت
days = { $days } روز
percent = { $number }٪

currency-irt = تومان
currency-irr = ریال
currency-usd = دلار
currency-usdt = تتر
currency-eur = یورو
currency-try = لیر

date = { $day } { $month } { $year }
day-and-month = { $day } { $month }
date-and-time = { $date }، { $time }
ago-now = همین حالا
ago-minutes = { $count } دقیقه پیش
ago-hours = { $count } ساعت پیش
ago-days = { $count } روز پیش

month-1 = ژانویه
month-2 = فوریه
month-3 = مارس
month-4 = آوریل
month-5 = مه
month-6 = ژوئن
month-7 = ژوئیه
month-8 = اوت
month-9 = سپتامبر
month-10 = اکتبر
month-11 = نوامبر
month-12 = دسامبر

jalali-1 = فروردین
jalali-2 = اردیبهشت
jalali-3 = خرداد
jalali-4 = تیر
jalali-5 = مرداد
jalali-6 = شهریور
jalali-7 = مهر
jalali-8 = آبان
jalali-9 = آذر
jalali-10 = دی
jalali-11 = بهمن
jalali-12 = اسفند
speed-kbit = { $number } کیلوبیت
speed-mbit = { $number } مگابیت
speed-gbit = { $number } گیگابیت
unit-mbit = مگابیت بر ثانیه
minutes = { $value } دقیقه
