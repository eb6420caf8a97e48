### What the Telegram bot says. A Persian line starts with a Persian word, which sets its direction.

wording-low-data =
    از حجم اشتراک [name] فقط [data] مانده است.
    برای قطع نشدن، همین حالا تمدید کنید.
wording-low-time =
    اشتراک [name] تا [time] دیگر، در [date]، تمام می‌شود. حجم مانده: [data]
    برای قطع نشدن، همین حالا تمدید کنید.
wording-out-of-data =
    حجم اشتراک [name] تمام شد.
    با تمدید، همان لینک دوباره کار می‌کند.
wording-out-of-time =
    زمان اشتراک [name] تمام شد.
    با تمدید، همان لینک دوباره کار می‌کند.
wording-renewed =
    اشتراک [name] تمدید شد. سپاس از شما!
    حجم: [data]
    زمان: [time]
wording-started =
    اشتراک [name] شروع شد و تا [date] اعتبار دارد.
    حجم: [data]
reminder-support = پشتیبانی و تمدید: { $value }

bot-status = وضعیت و لینک
bot-stop = توقف یادآوری
bot-refresh = به‌روزرسانی
bot-renew = تمدید
bot-open-panel = باز کردن در پنل
bot-card = اشتراک { $name }: { $status }
bot-left = حجم: { $data }، زمان: { $time }
bot-row = • سرویس { $name }. { $left }
bot-yours = اشتراک‌های شما
bot-and-more = و { $count } مورد دیگر. برای دیدن هر اشتراک، لینکش را بفرستید.
bot-account = حساب: { $value }
bot-balance = موجودی: { $value }
bot-spendable = قابل خرید: { $value }
bot-quota = سهمیهٔ مانده: { $value }
bot-running-out = رو به اتمام
bot-nobody-runs-out = هیچ سرویسی رو به اتمام نیست.
bot-choose-language = زبان را انتخاب کنید.
bot-following =
    انجام شد. پیش از تمام شدن این اشتراک به شما خبر می‌دهیم.
    وضعیت: /status
    تغییر زبان: /language
    توقف یادآوری: /stop
bot-linked =
    این گفت‌وگو به حساب شما وصل شد و اعلان‌ها اینجا می‌آید.
    وضعیت: /status
bot-stopped = دیگر دربارهٔ این اشتراک پیامی نمی‌گیرید. برای شروع دوباره، لینکش را بفرستید.
bot-stopped-all = دیگر هیچ اشتراکی را اینجا دنبال نمی‌کنید. برای شروع دوباره، لینک اشتراک را بفرستید.
bot-dead-link = این لینک یا کد دیگر کار نمی‌کند. یک لینک تازه بگیرید.
bot-stranger =
    لینک اشتراک خود را بفرستید تا پیش از تمام شدنش به شما خبر بدهم.
    تغییر زبان: /language
