### Servers, plans, rates and tiers.
### Model-written, and not yet read by a native speaker.

## Servers

add-server = اتصال سرور
edit-server = ویرایش سرور
servers-empty = هنوز سروری نیست. برای شروع، مرزبان خود را وصل کنید.
server-added = سرور وصل شد. اکنون دو تنظیم وب‌هوک را در مرزبان وارد کنید.
server-answers = سرور پاسخ می‌دهد و فهرست اینباندها به‌روز شد.
server-name-hint = نمایندگان آن را می‌بینند، مثلاً «آلمان».
address = نشانی
server-url-hint = همان نشانی داشبورد مرزبان کافی است.
sudo-username = نام کاربری ادمین sudo
password-encrypted-hint = رمزنگاری‌شده نگهداری می‌شود.
password-kept-hint = برای حفظ گذرواژهٔ فعلی خالی بگذارید.
server-advanced = لینک‌ها، پروکسی و گواهی
link-url = نشانی لینک‌های خود مرزبان
link-url-hint = فقط اگر لینک خود مرزبان داده می‌شود و مشتریان با نشانی دیگری به آن می‌رسند.
proxy = پروکسی
proxy-hint = از نوع HTTP یا SOCKS. با socks5h نام دامنه را خود پروکسی پیدا می‌کند.
ca-certificate = گواهی CA
ca-certificate-hint = برای سروری که گواهی آن را مرجع عمومی امضا نکرده است.
calls-at-once = درخواست‌های هم‌زمان
calls-at-once-hint = مرزبان زیر بار کند می‌شود. ۴ برای بیشتر سرورها مناسب است.
test-and-save = آزمایش و ذخیره
test-connection = آزمایش اتصال
remove-server = حذف سرور
remove-server-about = محصولات و تعرفهٔ آن هم حذف می‌شوند. سروری که روی آن سفارش ثبت شده حذف نمی‌شود.
connection = اتصال
version = نسخه
last-answer = آخرین پاسخ
last-webhook = آخرین وب‌هوک
no-webhook-yet = هنوز وب‌هوکی نرسیده
protocols-offered = پروتکل‌ها
links-local = نشانی این سرور فقط روی همین دستگاه کار می‌کند. سرور را ویرایش و نشانی لینک مشتریان را وارد کنید، مگر اینکه XRAY_SUBSCRIPTION_URL_PREFIX در مرزبان تنظیم شده باشد.
webhooks = وب‌هوک
webhooks-about = این دو خط را در فایل env مرزبان بگذارید و مرزبان را دوباره راه‌اندازی کنید تا تغییر سرویس‌ها را به کمکی خبر دهد.
webhooks-none = اخیراً وب‌هوکی نرسیده است. مرزبان پس از ساخت یا تغییر هر کاربر وب‌هوک می‌فرستد.
webhook-unknown = رویدادی که کمکی نمی‌شناسد
webhook-address-local = دستگاه دیگری به این نشانی دسترسی ندارد. KOMAKI_PUBLIC_URL را برابر نشانی عمومی پنل بگذارید.

## Plans

add-plan = افزودن محصول
edit-plan = ویرایش محصول
plan-added = محصول برای فروش قرار گرفت.
plans-empty = هنوز محصولی نیست. یکی بسازید یا قالب‌های مرزبان را وارد کنید.
plan-needs-server = محصول روی سرور فروخته می‌شود؛ اول یک سرور وصل کنید.
plan-size = حجم و مدت
on-server = روی { $value }
latest-start-hint = اختیاری. اگر مشتری وصل نشود، این تعداد روز پس از فروش، شمارش شروع می‌شود.
protocols = پروتکل‌ها و اینباندها
protocols-hint = اگر چیزی انتخاب نشود، سرویس همهٔ اینباندهای سرور را می‌گیرد.
all-inbounds = همهٔ اینباندهای آن
inbound-lost = { $value } (دیگر روی سرور نیست)
flow-vision = استفاده از xtls-rprx-vision برای vless
archive-plan = توقف فروش
archive-plan-about = تا وقتی آن را برنگردانید کسی نمی‌تواند بخرد. سرویس‌های فروخته‌شده تغییری نمی‌کنند.
restore-plan = بازگرداندن به فروش
import = وارد کردن
import-templates = وارد کردن قالب‌های مرزبان
import-about = برای هر قالب { $value } که می‌خواهید محصول شود، قیمت بگذارید.
import-needs-price = دست‌کم برای یک قالب قیمت بگذارید.
templates-empty = این مرزبان قالب کاربری ندارد. محصول را دستی بسازید.
plans-imported = { $value } محصول وارد شد.

## Rates

custom-sizes = حجم دلخواه
rate-about = با تعیین تعرفه، نمایندگان می‌توانند روی { $value } هر حجم و مدتی بفروشند.
rate-none = فروخته نمی‌شود. قیمت هر گیگ و هر روز را تعیین کنید.
per-gb = قیمت هر گیگ
per-day = قیمت هر روز
remove-rate = توقف فروش حجم دلخواه
remove-rate-about = این سرور فقط محصولات آماده را می‌فروشد.
rate-removed = این سرور اکنون فقط محصولات آماده را می‌فروشد.

## Tiers

add-tier = افزودن سطح قیمت
edit-tier = ویرایش سطح قیمت
tiers-empty = همه با قیمت پایه می‌خرند. برای تخفیف یا قیمت اختصاصی، یک سطح قیمت بسازید.
discount = تخفیف
discount-hint = روی قیمت پایه اعمال می‌شود، نه قیمت اختصاصی.
own-prices = قیمت‌های اختصاصی
own-price = قیمت اختصاصی (اختیاری)
own-per-gb = قیمت اختصاصی هر گیگ
own-per-day = قیمت اختصاصی هر روز
own-price-count = { $value } قیمت اختصاصی
reseller-count = { $value } نماینده
offers-new-plans = محصولاتی که بعداً اضافه می‌شوند هم ارائه شوند
offers-custom-sizes = حجم دلخواه ارائه شود
remove-tier = حذف سطح قیمت
remove-tier-about = قیمت‌های اختصاصی آن هم حذف می‌شوند. سطحی که نماینده دارد حذف نمی‌شود.
refill-or-trial = شارژ دوره‌ای یا اکانت تست
refill-every = شارژ دوبارهٔ حجم هر
refill-hint = اختیاری. حجم همهٔ دوره‌ها از سهمیه کم می‌شود.
trial = تست
trial-sales = سقف اکانت تست برای هر نماینده
trial-hint = اختیاری. تمدید با آن هم شمرده می‌شود.
trial-period = در هر
trial-is = تست: { $value } عدد در { $other }
size-refilled = { $data } هر { $every }، به مدت { $days }
