//! A reseller's ways to pay in, perhaps for one purchase that the wallet is short of.

use askama::Template;

use crate::base::error::{RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::units::{IdempotencyKey, Invalid, Money};
use crate::domain::access::Seller;
use crate::features::payments::debts::{self, Debt};
use crate::features::payments::purchase::{Purchase, Wish};
use crate::features::payments::receipts::{self, Tracking};
use crate::features::payments::{self, Asked, Method, setup, vouchers};
use crate::handlers::pages::kit::{As, Form, Page, PageResult};

/// The session holds the latest purchase here, together with a random name for it.
const PURCHASE_KEY: &str = "purchase";
/// This query parameter gives the name of the purchase that a page is for.
const PURCHASE_PARAM: &str = "for";

/// Whether to offer "pay the difference" beside this refusal.
pub async fn can_cover(page: &Page, refusal: Option<&Message>) -> Result<bool> {
    let is_short =
        refusal.is_some_and(|refusal| refusal.key == "short-of-money") && !page.is_operator();
    if !is_short {
        return Ok(false);
    }

    let setup = setup::get(&page.app, &page.app.db).await?;
    Ok(!setup.methods(&page.locale.currency).is_empty())
}

/// Stores a purchase in the session, and returns the path of the page on which to pay for it. If it
/// is refused, this returns `None` and the reason is in the form.
pub async fn begin_purchase(
    page: &Page,
    seller: &Seller,
    form: &mut Form,
    wish: Wish,
) -> Result<Option<String>> {
    let Some(purchase) = form.accept(Purchase::of(&page.app, seller, wish).await)? else {
        return Ok(None);
    };

    if shortfall(page, &purchase).is_none() {
        form.refuse(RefusalKind::Conflict, None, "nothing-missing");
        return Ok(None);
    }

    let name = IdempotencyKey::random().as_str().to_owned();
    page.session
        .insert(PURCHASE_KEY, (&name, purchase))
        .await
        .map_err(anyhow::Error::from)?;

    Ok(Some(format!("/payments/new?{PURCHASE_PARAM}={name}")))
}

fn shortfall(page: &Page, purchase: &Purchase) -> Option<Money> {
    page.funds?.missing(purchase.price)
}

/// Returns the session's purchase, if it is the one that the address names.
async fn stored_purchase(page: &Page) -> Result<Option<Purchase>> {
    let stored: Option<(String, Purchase)> = page
        .session
        .get(PURCHASE_KEY)
        .await
        .map_err(anyhow::Error::from)?;
    Ok(stored
        .filter(|(name, _)| Some(name.as_str()) == page.params.get(PURCHASE_PARAM))
        .map(|(_, purchase)| purchase))
}

#[derive(Template)]
#[template(path = "payments/new.html")]
struct StartPage<'a> {
    page: &'a Page,
    form: &'a Form,
    methods: Vec<Method>,
    usd_rate: Option<Money>,
    purchase: Option<Purchase>,
    debt: Option<Debt>,
}

pub async fn start(As(page, seller): As<Seller>, mut form: Form) -> PageResult {
    let setup = setup::get(&page.app, &page.app.db).await?;
    let purchase = stored_purchase(&page).await?;
    let methods = setup.methods(&page.locale.currency);
    let debt = debts::list(&page.app, seller.scope()).await?.pop();

    if !form.is_refused() {
        let suggested = match &purchase {
            Some(purchase) => shortfall(&page, purchase),
            None => debt.as_ref().map(|debt| debt.amount),
        };

        form = Form::default();
        if let Some(amount) = suggested {
            form.add("amount", amount.plain(&page.locale.currency));
        }
        form.add_optional("gateway", methods.first().map(|method| method.as_str()));
        form.new_key();
    }

    let template = StartPage {
        page: &page,
        form: &form,
        methods,
        usd_rate: setup.usd_rate,
        purchase,
        debt,
    };
    page.render_form(&form, &template)
}

pub async fn choose(As(page, seller): As<Seller>, mut form: Form) -> PageResult {
    let purchase = stored_purchase(&page).await?;

    let amount = form.field("amount", |typed| read_amount(&page, typed));
    if let Some(amount) = amount
        && let Some(purchase) = &purchase
        && let Some(least) = shortfall(&page, purchase)
        && amount < least
    {
        let message = Message::new("pay-at-least").with("value", least);
        form.refuse(RefusalKind::Invalid, Some("amount"), message);
    }
    let method = form.choice("gateway");
    let key = form.key();

    if !form.is_refused()
        && let Some(amount) = amount
        && let Some(method) = method
        && let Some(key) = key
    {
        if method == Method::Card {
            let with_amount = page.with("amount", amount.plain(&page.locale.currency));
            return page.go(&with_amount.replacen("/new", "/card", 1));
        }

        let asked = Asked {
            key,
            amount,
            purchase,
        };
        let opened = payments::open(&page.app, &seller, method, &asked).await;
        if let Some(payment) = form.accept(opened)? {
            return page.go(&payment.path());
        }
    }

    start(As(page, seller), form).await
}

fn read_amount(page: &Page, typed: &str) -> Result<Money, Invalid> {
    Money::typed(typed, &page.locale.currency)?.positive()
}

#[derive(Template)]
#[template(path = "payments/card.html")]
struct CardPage<'a> {
    page: &'a Page,
    form: &'a Form,
    amount: Money,
    number: String,
    holder: Option<String>,
    purchase: Option<Purchase>,
}

fn amount_asked(page: &Page) -> Option<Money> {
    read_amount(page, page.params.get("amount")?).ok()
}

pub async fn card(As(page, _): As<Seller>, mut form: Form) -> PageResult {
    let setup = setup::get(&page.app, &page.app.db).await?;
    let Some(amount) = amount_asked(&page) else {
        return page.go("/payments/new");
    };
    let Some(number) = setup.card_number else {
        return page.go("/payments/new");
    };

    if !form.is_filled("key") {
        form.new_key();
    }

    let purchase = stored_purchase(&page).await?;

    let template = CardPage {
        page: &page,
        form: &form,
        amount,
        number,
        holder: setup.card_holder,
        purchase,
    };
    page.render_form(&form, &template)
}

pub async fn send_receipt(As(page, seller): As<Seller>, mut form: Form) -> PageResult {
    let tracking = form.field("tracking", Tracking::parse);
    let file = form.file("receipt");
    if file.is_none() {
        form.add("receipt", "");
        form.refuse(RefusalKind::Invalid, Some("receipt"), "receipt-missing");
    }

    let key = form.key();

    if let Some(amount) = amount_asked(&page)
        && let Some(tracking) = tracking
        && let Some(file) = file
        && let Some(key) = key
    {
        let asked = Asked {
            key,
            amount,
            purchase: stored_purchase(&page).await?,
        };
        if let Some(payment) =
            form.accept(receipts::send(&page.app, &seller, &asked, &tracking, file).await)?
        {
            return page.go(&payment.path());
        }
    }

    card(As(page, seller), form).await
}

#[derive(Template)]
#[template(path = "payments/redeem.html")]
struct VoucherPage<'a> {
    page: &'a Page,
    form: &'a Form,
}

pub async fn voucher(As(page, _): As<Seller>, form: Form) -> PageResult {
    let template = VoucherPage {
        page: &page,
        form: &form,
    };
    page.render_form(&form, &template)
}

pub async fn redeem(As(page, seller): As<Seller>, mut form: Form) -> PageResult {
    let redeemed = vouchers::redeem(&page.app, &seller, form.get("code"), page.address).await;
    match form.accept(redeemed)? {
        Some(payment) => page.go(&payment.path()),
        None => voucher(As(page, seller), form).await,
    }
}
