//! `GET /api/users`: filters, search, sorting and paging.

use std::cmp::Ordering;

use super::fields::Fields;
use crate::sim::http::reply::{Answer, Reply};
use crate::sim::http::request::Request;
use crate::sim::server::Server;
use crate::sim::server::user::{Status, User};

const STATUSES: [(&str, Status); 5] = [
    ("active", Status::Active),
    ("disabled", Status::Disabled),
    ("limited", Status::Limited),
    ("expired", Status::Expired),
    ("on_hold", Status::OnHold),
];

struct SortKey {
    compare: fn(&User, &User) -> Ordering,
    descends: bool,
}

/// The admins whose users a list or a total covers. With no names, it covers all users.
pub struct Owners(Vec<String>);

impl Owners {
    /// A sudo chooses with `admin`, and gets everybody's without it. Anyone else gets their own.
    pub fn asked_in(request: &Request) -> Result<Self, Reply> {
        let mut owners = Self::open_to(request)?;
        if owners.0.is_empty() {
            owners.0 = request.repeated("admin");
        }

        Ok(owners)
    }

    pub fn open_to(request: &Request) -> Result<Self, Reply> {
        let caller = request.admin()?;
        if caller.is_sudo {
            return Ok(Self(Vec::new()));
        }

        Ok(Self(vec![caller.username.clone()]))
    }

    pub fn include(&self, user: &User) -> bool {
        self.0.is_empty() || self.0.iter().any(|owner| user.is_owned_by(owner))
    }
}

/// One user that cannot be shown makes the whole page answer 500.
pub fn users(server: &Server, request: &Request) -> Answer {
    let owners = Owners::asked_in(request)?;

    let mut query = Fields::of_query(request.query());
    let page = query.page();
    let status = query.choice("status", &STATUSES);
    let search = query.text("search").map(|text| Search::new(&text));
    let sort = query.text("sort");
    query.finish()?;

    let keys = match sort {
        Some(sort) => sort_keys(&sort)?,
        None => Vec::new(),
    };

    let mut found = candidates(server, request.repeated("username"));
    found.retain(|user| {
        owners.include(user)
            && status.is_none_or(|status| user.status == status)
            && search.as_ref().is_none_or(|search| search.finds(user))
    });

    if !keys.is_empty() {
        found.sort_by(|a, b| compare(&keys, a, b));
    }

    let mut shown = Vec::new();
    for user in page.of(&found) {
        shown.push(server.show(user)?.to_string());
    }

    let users = shown.join(",");
    let total = found.len();
    let body = format!(r#"{{"users":[{users}],"total":{total}}}"#);

    Ok(Reply::json_text(body))
}

/// Lists the named users, or else all, oldest first. Asking by name does not walk the table.
fn candidates(server: &Server, names: Vec<String>) -> Vec<&User> {
    if names.is_empty() {
        return server.users.iter().collect();
    }

    let mut named: Vec<_> = names
        .iter()
        .filter_map(|name| server.users.get(name))
        .collect();
    named.sort_unstable_by_key(|user| user.created_at);
    named.dedup_by_key(|user| user.created_at);

    named
}

fn sort_keys(sort: &str) -> Result<Vec<SortKey>, Reply> {
    sort.trim_matches(',').split(',').map(sort_key).collect()
}

fn sort_key(option: &str) -> Result<SortKey, Reply> {
    let column = option.strip_prefix('-').unwrap_or(option);
    let compare: fn(&User, &User) -> Ordering = match column {
        "username" => |a, b| a.username.cmp(&b.username),
        "used_traffic" => |a, b| a.used_traffic.cmp(&b.used_traffic),
        "data_limit" => |a, b| a.data_limit.cmp(&b.data_limit),
        "expire" => |a, b| a.expire.cmp(&b.expire),
        "created_at" => |a, b| a.created_at.cmp(&b.created_at),
        _ => {
            let why = format!("\"{option}\" is not a valid sort option");
            return Err(Reply::detail(400, why));
        }
    };

    Ok(SortKey {
        compare,
        descends: column != option,
    })
}

fn compare(keys: &[SortKey], a: &User, b: &User) -> Ordering {
    let by = |key: &SortKey| {
        if key.descends {
            (key.compare)(b, a)
        } else {
            (key.compare)(a, b)
        }
    };
    keys.iter()
        .map(by)
        .find(|order| order.is_ne())
        .unwrap_or(Ordering::Equal)
}

/// SQL's `LIKE '%text%'`: ASCII case is ignored, `%` is any run and `_` any one character.
pub struct Search(Vec<Vec<char>>);

impl Search {
    pub fn new(text: &str) -> Self {
        let pieces = text.split('%').filter(|piece| !piece.is_empty());
        Self(pieces.map(|piece| piece.chars().collect()).collect())
    }

    fn finds(&self, user: &User) -> bool {
        self.is_in(&user.username) || user.note.as_ref().is_some_and(|note| self.is_in(note))
    }

    pub fn is_in(&self, text: &str) -> bool {
        let text: Vec<char> = text.chars().collect();
        let same =
            |(wanted, seen): (&char, &char)| *wanted == '_' || wanted.eq_ignore_ascii_case(seen);
        let skip_past = |from: usize, piece: &Vec<char>| {
            let mut windows = text[from..].windows(piece.len());
            let at = windows.position(|window| piece.iter().zip(window).all(same))?;
            Some(from + at + piece.len())
        };
        self.0.iter().try_fold(0, skip_past).is_some()
    }
}
