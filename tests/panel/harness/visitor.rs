//! A browser with no script: it keeps a cookie, follows redirects, and submits forms as shown.

use std::cell::OnceCell;
use std::sync::Mutex;

use reqwest::RequestBuilder;
use reqwest::header::HeaderMap;
use scraper::{ElementRef, Html, Selector};

use super::http;

pub struct Visitor {
    http: reqwest::Client,
    url: String,
    pub cookie: Mutex<String>,
    /// Sent with every request.
    pub headers: HeaderMap,
}

pub struct Shown {
    pub status: u16,
    /// With its query.
    pub path: String,
    pub headers: HeaderMap,
    pub html: String,
    parsed: OnceCell<Html>,
}

#[derive(Clone)]
pub struct Filled {
    pub action: String,
    pub fields: Vec<(String, String)>,
}

impl Visitor {
    pub fn new(url: &str) -> Self {
        Self {
            http: http(),
            url: url.to_owned(),
            cookie: Mutex::default(),
            headers: HeaderMap::new(),
        }
    }

    pub async fn get(&self, path: &str) -> Shown {
        self.send(self.http.get(format!("{}{path}", self.url)), path)
            .await
    }

    pub async fn post(&self, form: &Filled) -> Shown {
        self.send(
            self.http
                .post(format!("{}{}", self.url, form.action))
                .form(&form.fields),
            &form.action,
        )
        .await
    }

    /// Opens a page, changes some fields of its own form, and submits that.
    pub async fn submit(&self, path: &str, changes: &[(&str, &str)]) -> Shown {
        self.post(&self.get(path).await.form(changes)).await
    }

    /// Opens a page and submits the form whose action contains `action`.
    pub async fn press(&self, path: &str, action: &str, changes: &[(&str, &str)]) -> Shown {
        self.post(
            &self
                .get(path)
                .await
                .form_at(&format!("form[action*='{action}']"), changes),
        )
        .await
    }

    async fn send(&self, mut request: RequestBuilder, path: &str) -> Shown {
        let mut path = path.to_owned();
        loop {
            let cookie = self.cookie.lock().unwrap().clone();
            let response = request
                .header("cookie", cookie)
                .headers(self.headers.clone())
                .send()
                .await
                .unwrap();
            let (status, headers) = (response.status().as_u16(), response.headers().clone());
            if let Some(set) = headers.get("set-cookie") {
                *self.cookie.lock().unwrap() =
                    set.to_str().unwrap().split(';').next().unwrap().to_owned();
            }
            let Some(location) = headers.get("location") else {
                let html = response.text().await.unwrap();
                assert!(
                    !html.contains('⟦'),
                    "a text is missing on {path}: {:?}",
                    html.split(['⟦', '⟧']).nth(1)
                );
                return Shown {
                    status,
                    path,
                    headers,
                    html,
                    parsed: OnceCell::new(),
                };
            };
            path = location.to_str().unwrap().to_owned();
            assert!(
                path.starts_with('/') && !path.starts_with("//"),
                "sent away to {path}"
            );
            request = self.http.get(format!("{}{path}", self.url));
        }
    }
}

impl Shown {
    pub fn each<T>(&self, selector: &str, read: impl FnMut(ElementRef<'_>) -> T) -> Vec<T> {
        self.parsed
            .get_or_init(|| Html::parse_document(&self.html))
            .select(&Selector::parse(selector).unwrap())
            .map(read)
            .collect()
    }

    /// As a person reads each match: no direction marks, and single spaces.
    pub fn texts(&self, selector: &str) -> Vec<String> {
        self.each(selector, |element| {
            readable(&element.text().collect::<String>())
        })
    }

    pub fn text(&self, selector: &str) -> String {
        self.texts(selector).join(" | ")
    }

    pub fn attributes(&self, selector: &str, name: &str) -> Vec<String> {
        self.each(selector, |element| {
            element.attr(name).unwrap_or_default().to_owned()
        })
    }

    /// What is said beside a field.
    pub fn fault(&self, field: &str) -> String {
        self.text(&format!("[id='{field}-about'] .fault"))
    }

    pub fn value(&self, field: &str) -> String {
        self.attributes(&format!("input[id='{field}']"), "value")
            .concat()
    }

    /// The page's own form, which posts back to it.
    pub fn form(&self, changes: &[(&str, &str)]) -> Filled {
        self.form_at(
            "main form[method=post]:not([action]), main form.card, #change",
            changes,
        )
    }

    pub fn form_at(&self, selector: &str, changes: &[(&str, &str)]) -> Filled {
        let forms = self.each(selector, |form| {
            (
                form.attr("action").unwrap_or(&self.path).to_owned(),
                fields_of(form),
            )
        });
        let (action, mut fields) = forms
            .into_iter()
            .next()
            .unwrap_or_else(|| panic!("no {selector} on {}", self.path));
        for (name, _) in changes {
            assert!(
                !self.texts(&format!("[name='{name}']")).is_empty(),
                "{} has no field {name}",
                self.path
            );
            fields.retain(|(field, _)| field != name);
        }
        fields.extend(
            changes
                .iter()
                .map(|(name, value)| (name.to_string(), value.to_string())),
        );
        Filled { action, fields }
    }
}

pub fn readable(text: &str) -> String {
    text.replace(|c| ('\u{2066}'..='\u{2069}').contains(&c), "")
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
}

fn fields_of(form: ElementRef<'_>) -> Vec<(String, String)> {
    let value = |control: ElementRef<'_>| match (control.value().name(), control.attr("type")) {
        ("textarea", _) => Some(control.text().collect()),
        ("select", _) => {
            let selected = control
                .child_elements()
                .find(|option| option.attr("selected").is_some());
            selected
                .or(control.child_elements().next())?
                .attr("value")
                .map(str::to_owned)
        }
        (_, Some("radio" | "checkbox")) if control.attr("checked").is_none() => None,
        _ => Some(control.attr("value").unwrap_or_default().to_owned()),
    };
    let controls = Selector::parse("input, select, textarea").unwrap();
    form.select(&controls)
        .filter_map(|control| Some((control.attr("name")?.to_owned(), value(control)?)))
        .collect()
}
