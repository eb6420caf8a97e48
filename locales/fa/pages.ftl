### Words that many pages share.
### Model-written, and not yet read by a native speaker.

## The frame

komaki = کمکی
skip-to-content = رفتن به محتوا
main-menu = منوی اصلی
simulated = شبیه‌سازی‌شده
simulated-banner = مرزبان شبیه‌سازی شده و لینک‌هایش کار نمی‌کنند.
nav-home = خانه
nav-resellers = نمایندگان
nav-subscribers = سرویس‌ها
nav-orders = سفارش‌ها
nav-plans = محصولات
nav-tiers = سطح‌های قیمت
nav-servers = سرورها
nav-settings = تنظیمات
nav-more = بیشتر
nav-sell = فروش
nav-statement = صورت‌حساب
error-title = انجام نشد
go-home = رفتن به صفحهٔ اصلی

## Forms

check-fields = کاری انجام نشد. موارد مشخص‌شده در پایین را اصلاح کنید.
form-stale = این فرم قدیمی است و کاری انجام نشد. صفحه را دوباره باز کنید و تکرار کنید.
form-foreign = این فرم از سایت دیگری فرستاده شده بود و کاری انجام نشد.
save = ذخیره
saved = ذخیره شد.
removed = حذف شد.
edit = ویرایش
copy = کپی
copied = کپی شد
unit-gb = گیگ
unit-days = روز
unit-percent = ٪

## Lists

search = جستجو
search-names = جستجوی نام
sort = مرتب‌سازی
filter = فیلتر
pages = صفحه‌ها
previous = قبلی
next = بعدی
see-all = مشاهدهٔ همه
nothing-matches = چیزی پیدا نشد. عبارت کوتاه‌تر یا فیلتر دیگری را امتحان کنید.
show-everything = نمایش همه
filter-all = همه
filter-active = فعال
filter-running-out = رو به اتمام
filter-on-hold = در انتظار اتصال
filter-limited = پایان حجم
filter-expired = منقضی شده
filter-disabled = غیرفعال
filter-deleted = حذف شده
filter-done = انجام شده
filter-pending = در حال انجام
filter-failed = ناموفق
filter-stuck = معطل‌مانده
filter-top-ups = شارژها
filter-sales = فروش‌ها
filter-corrections = اصلاحیه‌ها
filter-in-debt = بدهکار
filter-cannot-buy = بدون امکان خرید
filter-on-sale = در حال فروش
filter-archived = بایگانی شده
filter-in-use = دارای نماینده
filter-unused = بدون نماینده
filter-answering = متصل
filter-silent = بی‌پاسخ
sort-newest = جدیدترین
sort-oldest = قدیمی‌ترین
sort-name = بر اساس نام
sort-ending-first = نزدیک به پایان
sort-most-used = پرمصرف‌ترین
sort-amount = بیشترین مبلغ
sort-highest-balance = بیشترین موجودی
sort-lowest-balance = کمترین موجودی
sort-cheapest = ارزان‌ترین
sort-discount = بیشترین تخفیف

## Nouns

name = نام
username = نام کاربری
status = وضعیت
reseller = نماینده
server = سرور
plan = محصول
order = سفارش
tier = سطح قیمت
price = قیمت
amount = مبلغ
balance = موجودی
data = حجم
length = مدت
time = زمان
when = تاریخ
note = یادداشت
reason = دلیل
timeline = تاریخچه
part-of = { $value } از { $other }
