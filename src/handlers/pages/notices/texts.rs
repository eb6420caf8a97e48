//! Editing the texts of reminders, with a preview.

use askama::Template;

use crate::base::i18n::{Language, Locale};
use crate::domain::access::Operator;
use crate::features::notify::wording::{self, Blank, Facts, Reminder};
use crate::handlers::http::Id;
use crate::handlers::pages::kit::{As, Form, Page, PageResult};

fn preview(page: &Page, reminder: Reminder, language: Language, text: &str) -> String {
    let locale = Locale {
        language,
        ..page.locale.clone()
    };

    let text = if text.is_empty() {
        &wording::usual(reminder, language)
    } else {
        text
    };
    wording::fill(text, &Facts::sample(reminder, &locale, page.now), &locale)
}

#[derive(Template)]
#[template(path = "notices/texts.html")]
struct ListPage<'a> {
    page: &'a Page,
    previews: Vec<(Reminder, String)>,
}

pub async fn list(As(page, _): As<Operator>) -> PageResult {
    let language = page.locale.language;
    let mut previews = Vec::new();
    for &reminder in Reminder::ALL {
        let text = wording::get(&page.app.db, reminder, language).await?;
        previews.push((reminder, preview(&page, reminder, language, &text)));
    }

    page.render(&ListPage {
        page: &page,
        previews,
    })
}

#[derive(Template)]
#[template(path = "notices/text.html")]
struct EditPage<'a> {
    page: &'a Page,
    form: &'a Form,
    reminder: Reminder,
    previews: Vec<(Language, String)>,
}

pub async fn edit(
    As(page, operator): As<Operator>,
    Id(reminder): Id<Reminder>,
    mut form: Form,
) -> PageResult {
    for &language in Language::ALL {
        let text = wording::get(&page.app.db, reminder, language).await?;
        form.add(language, text);
    }

    save(As(page, operator), Id(reminder), form).await
}

/// Only shows the preview, unless the button that saves was pressed.
pub async fn save(
    As(page, operator): As<Operator>,
    Id(reminder): Id<Reminder>,
    mut form: Form,
) -> PageResult {
    let mut texts = Vec::new();
    for &language in Language::ALL {
        let parsed = wording::parse(form.get(language.as_str()), language.as_str());
        if let Some(text) = form.accept(parsed)? {
            texts.push((language, text));
        }
    }

    if form.is_filled("save") && !form.is_refused() {
        wording::set(&page.app, &operator, reminder, &texts).await?;
        return page.done("/notices/texts", "saved").await;
    }

    let mut previews = Vec::new();
    for (language, text) in texts {
        previews.push((language, preview(&page, reminder, language, text.as_str())));
    }

    let template = EditPage {
        page: &page,
        form: &form,
        reminder,
        previews,
    };
    page.render_form(&form, &template)
}
