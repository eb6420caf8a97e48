### Exports and QR cards.
### Model-written, and not yet read by a native speaker.

## The menu

export = خروجی
export-xlsx = اکسل
export-xlsx-about = برای مرتب‌سازی و حساب‌وکتاب
export-csv = فایل CSV
export-csv-about = برای برنامه‌های دیگر
export-txt = لینک‌ها
export-txt-about = فایل متنی، هر لینک در یک خط
export-cards = کارت‌های QR
export-cards-about = برای چاپ و تحویل به مشتری
export-too-large = هر خروجی حداکثر { $most } ردیف دارد. فهرست را با جستجو یا فیلتر کوچک‌تر کنید.
export-busy = فایل‌های اکسل دیگری در حال ساخت هستند. یک دقیقه بعد دوباره تلاش کنید یا فایل CSV را بگیرید.

## QR cards

cards-back = بازگشت به فهرست
cards-range = کارت { $first } تا { $last } از { $total }
cards-print = چاپ
cards-scan = در برنامه اسکن کنید یا این لینک را وارد کنید:
cards-empty = کارتی برای چاپ نیست. سرویس حذف‌شده کارت ندارد.

## Headers in a workbook

column-username = نام کاربری
column-subscription-url = لینک اشتراک
column-status = وضعیت
column-plan = محصول
column-data-gb = حجم (گیگ)
column-used-gb = مصرف (گیگ)
column-left-gb = باقی‌مانده (گیگ)
column-expires-at = پایان (میلادی)
column-expires-at-jalali = پایان (شمسی)
column-days-from-first-use = روز از اولین اتصال
column-note = یادداشت
column-telegram-id = شناسه تلگرام
column-server = سرور
column-reseller = نماینده
column-created-at = ثبت (میلادی)
column-created-at-jalali = ثبت (شمسی)
column-online-at = آخرین اتصال (میلادی)
column-online-at-jalali = آخرین اتصال (شمسی)
column-id = شناسه
column-kind = نوع
column-state = وضعیت
column-days = مدت (روز)
column-amount = مبلغ ({ $unit })
column-charged = کسرشده ({ $unit })
column-refunded = بازگشت وجه ({ $unit })
column-problem = مشکل
column-subscriber-id = شناسه سرویس
column-at = زمان (میلادی)
column-at-jalali = زمان (شمسی)
column-order-kind = نوع سفارش
column-description = شرح
column-change = مبلغ ({ $unit })
column-balance = مانده ({ $unit })
column-change-gb = مقدار (گیگ)
column-balance-gb = مانده (گیگ)
column-reference = کد پیگیری
column-actor = ثبت‌کننده
column-reversed = برگشت‌خورده
column-order-id = شناسه سفارش
column-transfer-id = شماره تراکنش
