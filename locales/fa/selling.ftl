### Home pages, selling, subscribers and orders.
### Model-written, and not yet read by a native speaker.

## Home

overview = نمای کلی
sales-today = فروش خالص امروز
order-count = { $value } سفارش
in-wallets = موجودی کیف پول‌ها
in-wallets-about = پیش‌پرداخت نمایندگان
owed = طلب شما
owed-about = خرید اعتباری نمایندگان
held = رزرو شده
held-about = برای سفارش‌های در حال انجام
chart-sales = فروش خالص { $value } اخیر
chart-purchases = خرید { $value } اخیر
chart-empty = در این روزها چیزی ثبت نشده است.
latest-orders = آخرین سفارش‌ها
latest-subscribers = آخرین سرویس‌ها
orders-pending = سفارش‌های در حال انجام
running-out = رو به اتمام
attention = نیاز به رسیدگی
attention-none = فعلاً چیزی نیاز به رسیدگی ندارد.
attention-more = سفارش‌های دیگری هم معطل مانده‌اند
attention-server-silent = { $value } پاسخ نمی‌دهد
attention-links-local = لینک‌های { $value } باز نمی‌شوند
attention-order-stuck = سفارش { $other } برای { $value } معطل مانده است
attention-landed-late = { $value } در مرزبان هست و { $other } مبلغ آن را نپرداخته است
first-steps = چهار گام تا اولین فروش
step-server = سرور مرزبان را وصل کنید
step-about-server = نشانی سرور و یک ادمین sudo لازم است.
step-plan = یک محصول بسازید
step-about-plan = حجم، مدت و قیمت.
step-reseller = یک نماینده اضافه کنید
step-about-reseller = نماینده حساب و کیف پول خودش را دارد.
step-top-up = کیف پول او را شارژ کنید
step-about-top-up = سپس می‌تواند وارد شود و بفروشد.

## Selling

sell-title = فروش سرویس
can-spend = اعتبار قابل استفاده: { $value }
nothing-on-sale = هنوز چیزی برای فروش نیست. از مدیر بخواهید محصولی اضافه کند.
custom-size = حجم دلخواه
rate-is = هر گیگ { $value } + هر روز { $other }
start = شروع مدت
start-now = از همین حالا
start-first-use = از اولین اتصال
starts-on-first-use = شروع از اولین اتصال
note-optional = یادداشت (اختیاری)
buy = خرید
buy-for = خرید به مبلغ { $value }
sold = خرید به مبلغ { $value } انجام شد. لینک را برای مشتری بفرستید.
sale-failed = { $value } مبلغی کسر نشد.

## Subscribers

search-subscribers = نام یا یادداشت
subscribers-empty-reseller = هنوز سرویسی ندارید. برای ساختن اولین سرویس، «فروش» را بزنید.
subscribers-empty-operator = هنوز سرویسی نیست. وقتی نماینده‌ای وارد شود و بفروشد، اینجا دیده می‌شود.
status-active = فعال
status-on-hold = در انتظار اتصال
status-limited = پایان حجم
status-expired = منقضی شده
status-disabled = غیرفعال
status-deleted = حذف شده
usage = مصرف
used-of-unlimited = { $value } از نامحدود
data-left = حجم باقی‌مانده
time-left = { $value } مانده
under-a-day-left = کمتر از یک روز مانده
ended-on = پایان در { $value }
days-from-first-use = { $value } از اولین اتصال
until = تا { $value }
expiry = تاریخ پایان
latest-start = مهلت شروع
last-online = آخرین اتصال
never = هرگز
read-ago = بر اساس { $value }
stale = مرزبان این اطلاعات را { $value } گزارش کرده است. در حال دریافت دوباره است؛ کمی بعد صفحه را تازه کنید.
subscriber-deleted = این سرویس از مرزبان حذف شده و لینک آن دیگر کار نمی‌کند.
subscription-link = لینک اشتراک
qr-code = کد QR لینک اشتراک
copy-link = کپی لینک
share = ارسال
single-configs = کانفیگ‌های تکی ({ $value })
customer-message-title = پیام برای مشتری
customer-message =
    سرویس شما آماده است.
    نام: { $name }
    حجم: { $data }
    زمان: { $time }

    این لینک را کپی کنید و در برنامه به‌عنوان اشتراک اضافه کنید:
    { $link }

## Orders

search-orders = نام یا شناسه
orders-empty-reseller = هنوز سفارشی ندارید. برای اولین سفارش، «فروش» را بزنید.
orders-empty-operator = هنوز سفارشی نیست. وقتی نماینده‌ای وارد شود و بفروشد، اینجا دیده می‌شود.
state-pending = در حال انجام
state-done = انجام شد
state-failed = ناموفق
bought = خرید
attempts = تعداد تلاش
order-id = شناسهٔ سفارش
open-subscriber = مشاهدهٔ سرویس
order-done = تحویل شد و { $value } یک بار کسر شد.
order-failed = برای این سفارش مبلغی کسر نشد و مبلغ رزروشده آزاد شد.
order-pending = در انتظار پاسخ سرور. { $value } رزرو شده و فقط پس از تحویل کسر می‌شود. کمکی خودش تلاش را ادامه می‌دهد؛ نیازی به سفارش دوباره نیست.
order-needs-operator = این سفارش خودبه‌خود کامل نمی‌شود و مدیر باید دوباره تلاش یا آن را لغو کند. تا آن زمان { $value } رزرو می‌ماند.
order-cancelling = در حال لغو. تا وقتی مرزبان وجود کاربر را مشخص نکند، { $value } رزرو می‌ماند.
order-waiting = در انتظار مرزبان.
order-landed-late = کاربر این سفارش پس از لغو در مرزبان ساخته شد. آن کاربر را در مرزبان حذف کنید.
retry-order = تلاش دوباره
cancel-order = لغو سفارش
cancel-order-about = ابتدا مرزبان بررسی می‌شود. اگر کاربر ساخته شده باشد، تحویل و مبلغ کسر می‌شود؛ وگرنه مبلغ آزاد می‌شود.
release-order = آزاد کردن بدون بررسی مرزبان
release-order-about = برای سروری که برای همیشه از دست رفته است. مبلغ همین حالا آزاد می‌شود، حتی اگر مرزبان کار را انجام داده باشد. در آن صورت، پس از پاسخ دادن سرور در صفحهٔ اصلی خواهید دید.
just-sold = همین حالا { $value } را فروختید. این فرم یک سرویس دیگر می‌سازد.
unused-of = { $value }، بدون مصرف
