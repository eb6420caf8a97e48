//! Who is asking, and what they may do: members and their teams, passwords and second factors,
//! logins and tokens.

pub mod invitations;
mod login;
pub(crate) mod member_chats;
mod members;
mod passwords;
mod permissions;
pub(crate) mod provided;
pub mod reset_links;
mod roles;
pub mod second_factor;
pub mod sessions;
mod setup;
mod spending;
pub mod team;
mod throttle;
pub mod tokens;

pub use login::{
    change_password, check_password, note_login, reset_member_password, reset_password,
};
pub(crate) use members::mark_notices_seen;
pub use members::{
    LoginName, MemberStatus, NewMember, add_bot, add_member, add_operator, an_owner, any_operator,
    member, retire_bot, set_daily_cap, set_language,
};
pub use passwords::Password;
pub use permissions::{Permission, TeamRole};
pub(crate) use roles::Side;
pub use roles::{Member, Operator, Role, Scope, Seller};
pub use sessions::{MEMBER_KEY, SessionStore};
pub use setup::{has_operator, is_setup_link, new_setup_link, use_setup_link};
pub use spending::Spender;
pub use throttle::Try;
pub use tokens::{add_token, member_by_token};

use crate::app::App;
use crate::base::error::Result;

/// Forgets logins, links and counts of tries that have run out.
pub async fn prune(app: App) -> Result<()> {
    sqlx::query!("DELETE FROM sessions WHERE expires_at < $1", app.now())
        .execute(&app.db)
        .await?;
    sqlx::query!("DELETE FROM login_tries WHERE ends_at < $1", app.now())
        .execute(&app.db)
        .await?;
    sqlx::query!("DELETE FROM invitations WHERE expires_at < $1", app.now())
        .execute(&app.db)
        .await?;
    sqlx::query!("DELETE FROM reset_links WHERE expires_at < $1", app.now())
        .execute(&app.db)
        .await?;

    Ok(())
}
