### Resellers, wallets and statements.
### Model-written, and not yet read by a native speaker.

add-reseller = افزودن نماینده
edit-reseller = ویرایش نماینده
reseller-added = نماینده اضافه شد. کیف پولش را شارژ کنید و اطلاعات ورود را برایش بفرستید.
resellers-empty = هنوز نماینده‌ای نیست. یک نماینده اضافه کنید تا حساب و کیف پول داشته باشد.
business-name = نام نماینده
reseller-login-hint = برای ورود به پنل.
logs-in-as = نام کاربری: { $value }
terms = شرایط
list-prices = قیمت پایه
prefix = پیشوند نام
prefix-hint = اختیاری. در ابتدای نام همهٔ سرویس‌های او می‌آید؛ بهتر است با زیرخط تمام شود.
credit-limit = سقف اعتبار
credit-limit-hint = اختیاری. کیف پول تا این مبلغ می‌تواند منفی شود.
max-subscribers = سقف تعداد سرویس
max-subscribers-hint = برای نامحدود خالی بگذارید.
quota-hint = کل حجمی که می‌تواند بفروشد. برای نامحدود خالی بگذارید.

## Figures

ledger-account = حساب
asset-money = کیف پول
asset-bytes = سهمیه
quota-left = سهمیهٔ باقی‌مانده
balance-of = موجودی: { $value }
quota-of = سهمیه: { $value }
credit-of = سقف اعتبار { $value }
held-of = { $value } رزرو برای سفارش‌های در حال انجام
data-sold = فروش: { $value }
data-used = مصرف: { $value }
data-unused = باقی‌مانده: { $value }
active-count = { $value } فعال

## Topping up and correcting

top-up-or-correct = شارژ یا اصلاح
direction = نوع
direction-add = شارژ
direction-deduct = کسر
first-quota-hint = این نماینده سهمیه ندارد. با شارژ، سهمیه‌ای به همین اندازه برایش تعیین می‌شود.
reason-hint = نماینده آن را می‌بیند. برای کسر، الزامی است.
reference = کد پیگیری
reference-hint = اختیاری، مانند کد پیگیری بانک.
record = ثبت
adjusted-add = { $value } اضافه شد.
adjusted-deduct = { $value } کسر شد.
lift-quota = برداشتن سهمیه
lift-quota-about = پس از این، نماینده هر حجمی را که پولش را داشته باشد می‌تواند بفروشد.
quota-lifted = سهمیه برداشته شد.
reverse = برگشت
reverse-about = تراکنشی معکوس ثبت می‌شود، حتی اگر موجودی منفی شود. هر دو در صورت‌حساب می‌مانند.
reversal-needs-reason = برگشت انجام نشد. دلیلی با حداکثر ۵۰۰ کاراکتر بنویسید.
transfer-reversed = تراکنش برگشت خورد.

## Statements

search-statement = نام یا کد پیگیری
statement-empty = هنوز تراکنشی نیست. با اولین شارژ شروع می‌شود.
statement-no-quota = سهمیه‌ای تعیین نشده است؛ اینجا فقط حجم فروخته‌شده شمرده می‌شود.
description = شرح
balance-after = مانده
reversed = برگشت خورده
transfer-top-up = شارژ
transfer-deduction = کسر
transfer-opening = شروع سهمیه از صفر
transfer-sale = فروش
transfer-reversal = برگشت تراکنش
reference-credited = پرداختی با این کد پیگیری قبلاً در { $value } ثبت شده است.
credit-again = پرداخت دیگری است؛ این هم ثبت شود
set-member-password = تعیین گذرواژهٔ جدید برای نماینده
set-member-password-about = از همهٔ دستگاه‌ها خارج می‌شود.
member-password-set = گذرواژهٔ جدید ثبت شد. آن را برای نماینده بفرستید.
balance-left = مانده
transfer-refund = بازگشت وجه
transfer-usage = مصرف
transfer-hidden-usage = مصرف کاربران حذف یا صفرشده در مرزبان
filter-refunds = بازگشت وجه
filter-usage = مصرف

## Billing and standing

billing = روش پرداخت
billing-hint = تغییر آن برای هر سرویس از تمدید بعدی اعمال می‌شود.
billing-prepaid = پیش‌پرداخت، محصول یا حجم دلخواه
billing-plans = پیش‌پرداخت، فقط محصول
billing-sizes = پیش‌پرداخت، فقط حجم دلخواه
billing-metered = بر اساس مصرف
metered-per-gb = قیمت هر گیگ مصرف
metered-at = هر گیگ مصرف { $value }
quota-counts = مبنای سهمیه
quota-counts-allocated = حجم فروخته‌شده
quota-counts-consumed = حجم مصرف‌شده
can-delete = اجازهٔ حذف سرویس دارد
filter-blocked = تعلیق یا بدون اعتبار
suspended = تعلیق شده
standing-low = با روند فعلی، موجودی یا سهمیه تا سه روز دیگر تمام می‌شود.
standing-suspended-true = حساب تعلیق شده و امکان خرید ندارد.
standing-suspended-false = موجودی یا سهمیه تمام شده و تا شارژ حساب امکان خرید نیست.
standing-grace = سرویس‌ها از { $value } غیرفعال می‌شوند.
standing-cut-off = سرویس‌ها غیرفعال شده‌اند و پس از رفع آن خودکار فعال می‌شوند.
stopping = توقف نماینده
suspend = تعلیق
suspend-about = از همین حالا نمی‌تواند خرید کند. پس از مهلت، سرویس‌هایش یکی‌یکی غیرفعال می‌شوند و با رفع تعلیق دقیقاً همان‌ها برمی‌گردند.
restore-reseller = رفع تعلیق
disable-all = اضطراری: غیرفعال کردن فوری همهٔ کاربران
disable-all-about = مرزبان Xray را دوباره راه‌اندازی می‌کند و اتصال همهٔ مشتریان سرور لحظه‌ای قطع می‌شود. کمکی بعداً نمی‌تواند این کاربران را از آن‌هایی که دستی غیرفعال شده‌اند تشخیص دهد. اگر نماینده را تعلیق نکنید، می‌تواند آن‌ها را دوباره فعال کند.
activate-all = اضطراری: فعال کردن فوری همهٔ کاربران
activate-all-about = مرزبان Xray را برای همه دوباره راه‌اندازی می‌کند و کاربرانی را هم که دستی غیرفعال شده‌اند فعال می‌کند. اگر نماینده تعلیق باشد، کمکی دوباره آن‌ها را غیرفعال می‌کند.
of-present-subscribers = سرویس‌های موجود:
