### Renewing, changing and deleting a subscriber.
### Model-written, and not yet read by a native speaker.

manage = مدیریت
done = انجام شد.
done-charged = انجام شد. { $value } کسر شد.
done-refunded = انجام شد. { $value } بازگردانده شد.
sold-metered = سرویس ساخته شد. لینک را برای مشتری بفرستید.
show-price = نمایش قیمت
becomes = { $value } ← { $other }
will-be-lost = باقی‌ماندهٔ فعلی از بین می‌رود: { $value }
inbounds-gained = اینباندهای اضافه‌شده
inbounds-lost = اینباندهای حذف‌شده
paid-by-plan = هزینه با محصول { $value } حساب می‌شود. بقیهٔ آن محفوظ می‌ماند و بعداً رایگان اضافه می‌شود: { $other }.
refund = بازگشت وجه
back-to-quota = بازگشت به سهمیه
by-usage = بر اساس مصرف
order-under-way = سفارشی برای این سرویس در حال انجام است.
order-deleting = سرویس غیرفعال شد. کمکی چند ثانیه صبر می‌کند تا مرزبان آخرین مصرف را ثبت کند، سپس حذف و بازگشت وجه انجام می‌شود.
order-pending-free = در انتظار پاسخ سرور. کمکی خودش تلاش را ادامه می‌دهد؛ نیازی به درخواست دوباره نیست.
subscriber-suspended = به دلیل پایان اعتبار یا تعلیق نماینده غیرفعال شده و پس از رفع آن خودکار فعال می‌شود.

## What a member can ask for

do-renew = تمدید
do-about-renew = دورهٔ تازه از همین حالا، با مصرف صفر.
do-queue = رزرو تمدید
do-about-queue = اکنون پرداخت می‌شود و با پایان حجم یا زمان خودکار شروع می‌شود. تا آن موقع با بازگشت کامل وجه قابل لغو است.
do-add-data = حجم اضافه
do-about-add-data = مصرف و زمان تغییری نمی‌کنند.
do-add-days = زمان اضافه
do-about-add-days = اگر منقضی شده باشد روزها از حالا حساب می‌شود. مصرف تغییری نمی‌کند.
do-reset-usage = بازنشانی مصرف
do-about-reset-usage = مصرف صفر می‌شود و هزینهٔ حجمی را که برمی‌گردد می‌پردازید. زمان تغییر نمی‌کند.
do-start-queued = شروع تمدید رزروشده
do-about-start-queued = تمدید رزروشده قبلاً پرداخت شده است.
do-cancel-queued = لغو تمدید رزروشده
do-about-cancel-queued = مبلغ تمدید رزروشده کامل برمی‌گردد.
do-disable = غیرفعال کردن
do-about-disable = مشتری تا فعال‌سازی دوباره نمی‌تواند وصل شود. شمارش روزها ادامه دارد.
do-enable = فعال کردن
do-about-enable = اگر حجم و زمان مانده باشد، مشتری دوباره می‌تواند وصل شود.
do-revoke = تغییر لینک
do-about-revoke = لینک و کانفیگ‌های قبلی فوراً از کار می‌افتند. لینک جدید را برای مشتری بفرستید.
do-edit-note = ویرایش یادداشت
do-about-edit-note = مشتری آن را نمی‌بیند.
do-delete = حذف
do-about-delete = این کار برگشت ندارد. مبلغ بازگشتی تخمینی است، چون آخرین مصرف پس از غیرفعال شدن سرویس خوانده می‌شود.
do-move = تغییر نماینده
do-about-move = پولی جابه‌جا نمی‌شود و لینک همان می‌ماند. نمایندهٔ جدید بابت پرداخت نمایندهٔ قبلی وجهی پس نمی‌گیرد.
no-other-reseller = نمایندهٔ دیگری وجود ندارد.

## Kinds of order

kind-create = فروش
kind-renew = تمدید
kind-add-data = حجم اضافه
kind-add-days = زمان اضافه
kind-reset-usage = بازنشانی مصرف
kind-queue = رزرو تمدید
kind-start-queued = شروع تمدید رزروشده
kind-cancel-queued = لغو رزرو تمدید
kind-disable = غیرفعال‌سازی
kind-enable = فعال‌سازی
kind-revoke = تغییر لینک
kind-edit-note = ویرایش یادداشت
kind-delete = حذف
kind-refill = شارژ دوره‌ای حجم
kind-restore = بازگردانی به وضعیت پرداخت‌شده
kind-absorb = تغییر در مرزبان
kind-adopt = افزودن از مرزبان
kind-move = انتقال

## In a timeline

event-done-renew = تمدید شد: { $size } به مبلغ { $amount }
event-done-add-data = { $size } به مبلغ { $amount } اضافه شد
event-done-add-days = { $size } به مبلغ { $amount } اضافه شد
event-done-reset-usage = مصرف به مبلغ { $amount } بازنشانی شد
event-done-queue = تمدید رزرو شد: { $size } به مبلغ { $amount }
event-done-start-queued = تمدید رزروشده شروع شد: { $size }
event-done-cancel-queued = رزرو تمدید لغو شد
event-done-disable = غیرفعال شد
event-done-enable = فعال شد
event-done-revoke = لینک تغییر کرد
event-done-edit-note = یادداشت ویرایش شد
event-done-delete = حذف شد
event-done-refill = حجم دورهٔ بعد داده شد
event-done-restore = به وضعیت پرداخت‌شده بازگردانده شد
event-done-absorb = تغییر انجام‌شده در مرزبان با مبلغ { $amount } پذیرفته شد
event-done-adopt = از مرزبان اضافه شد
event-done-move = از نمایندهٔ دیگری منتقل شد
event-refunded = { $amount } بازگردانده شد
event-auto-renew-on = تمدید خودکار با { $plan } روشن شد
event-auto-renew-off = تمدید خودکار خاموش شد
event-auto-renew-short = تمدید خودکار انجام نشد: موجودی یا سهمیه کافی نیست
event-auto-renew-failed = خودکار تمدید نشد: محصول گران‌تر یا کوچک‌تر شده، یا دیگر به شما فروخته نمی‌شود

## Queued and automatic renewal

queued = رزروشده
queued-is = تمدید رزرو شده است: { $value }
auto-renew = تمدید خودکار
auto-renew-about = هر بار که حجم یا زمان تمام شود، محصول از کیف پول شما خریده می‌شود؛ به شرط آنکه از امروز گران‌تر یا کوچک‌تر نشده باشد.
auto-renew-is = خودکار با { $value } و حداکثر به مبلغ { $other } تمدید می‌شود.
auto-renew-failing = تمدید خودکار انجام نمی‌شود. دلیل آن در تاریخچه آمده است.
off = خاموش

## Usage

chart-usage = مصرف { $value } اخیر
client-app = برنامه
next-refill = شارژ بعدی حجم
usage-by-node = مصرف به تفکیک نود
usage-by-node-about = مرزبان این آمار را فقط از آخرین تمدید یا بازنشانی نگه می‌دارد.
first-day = از تاریخ
last-day = تا تاریخ
show = نمایش
total = مجموع
nothing-to-reset = هنوز حجمی مصرف نشده و بازنشانی چیزی اضافه نمی‌کند.
data-refilled = { $data } هر { $every }

## Lots and refunds

lots = خریدها
origin-purchase = خرید
origin-trial = آزمایشی
origin-drift = افزوده در مرزبان
origin-gift = هدیه
origin-adoption = واردشده
lot-free = رایگان
lot-moved = نمایندهٔ دیگر
lot-used = مصرف‌شده: { $value }
lot-left = باقی‌مانده: { $value }
lot-rest = پرداخت‌شده و هنوز اضافه‌نشده: { $value }
lot-lost = بدون مصرف تمام شد: { $value }
lot-refunded = برگشتی: { $value }
refund-grounds = بابت { $size }، از { $time }. { $why }
why-not-started = هنوز شروع نشده بود.
why-never-used = اصلاً استفاده نشده است.
why-data-left = { $value } از حجم آن مصرف نشده است.
why-time-left = { $value } از زمان آن باقی مانده است.
why-used-up = حجم یا زمان آن تمام شده است.
why-lapsed = زمان سرویس پیش از مصرف آن تمام شد.
why-free = بابت آن پولی پرداخت نشده است.
why-metered = هزینهٔ آن بر اساس مصرف حساب می‌شود.
why-other-reseller = پیش از تغییر نماینده خریده شده است.
why-policy = طبق قانون بازگشت وجه پنل، پولی بابت آن برنمی‌گردد.
why-repriced = کل تمدید از بخش اول آن ارزان‌تر شد.
why-taken-away = بخشی از آن در مرزبان کم شد.
