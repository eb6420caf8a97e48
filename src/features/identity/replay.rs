//! Working out the present state by replaying events in the order of their times. It does no I/O.

use super::event::{News, Person};
use super::setup::Setup;
use crate::base::ids::TierId;
use crate::base::string_enum;
use crate::base::units::Time;
use crate::domain::access::{MemberStatus, TeamRole};

/// An event about a person, as it bears on one tenant.
pub(super) struct PersonEvent<'a> {
    pub news: &'a News,
    pub is_of_this_tenant: bool,
}

/// What the events say of one person in one tenant.
#[derive(Default)]
pub(super) struct Standing {
    pub email: Option<String>,
    given_name: Option<String>,
    family_name: Option<String>,
    /// Set if the person was deactivated or deleted at the provider, which holds for every tenant.
    ended: Option<MemberStatus>,
    /// It is `None` if nothing says that they belong to the tenant.
    membership: Option<MemberStatus>,
    access: Access,
    tenant_roles: Vec<String>,
    app_roles: Vec<String>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Access {
    #[default]
    NotGiven,
    Given,
    /// Their tokens no longer show it.
    Lapsed,
    Revoked,
}

impl Standing {
    /// Replays `events`, which must all be about one person.
    pub fn of<'a>(events: impl IntoIterator<Item = PersonEvent<'a>>) -> Self {
        let mut standing = Self::default();

        for event in events {
            let news = event.news;
            let Some(person) = news.person() else {
                continue;
            };

            standing.take_details(person);

            match news {
                News::SubjectCreated(_) => standing.ended = None,
                News::SubjectDeactivated(_) => {
                    standing.ended = standing.ended.or(Some(MemberStatus::Suspended))
                }
                News::SubjectDeleted(_) => standing.ended = Some(MemberStatus::Removed),
                _ if event.is_of_this_tenant => standing.take_in_tenant(news, person),
                _ => {}
            }
        }

        standing
    }

    fn take_details(&mut self, person: &Person) {
        if person.email.is_some() {
            self.email = person.email.clone();
        }
        if person.given_name.is_some() {
            self.given_name = person.given_name.clone();
        }
        if person.family_name.is_some() {
            self.family_name = person.family_name.clone();
        }
    }

    /// A sign-in can take access away, but undoes nothing that an event has done.
    fn take_in_tenant(&mut self, news: &News, person: &Person) {
        self.take_membership(news);
        self.take_access(news, person);
        if let Some(roles) = &person.tenant_roles {
            self.tenant_roles = roles.clone();
        }
    }

    fn take_membership(&mut self, news: &News) {
        use MemberStatus::{Active, Removed, Suspended};

        let present = self.membership;
        self.membership = match news {
            News::MemberJoined(_) => Some(Active),
            News::MemberLeft(_) => Some(Removed),
            News::MemberSuspended(_) if present != Some(Removed) => Some(Suspended),
            News::MemberActivated(_) if present != Some(Removed) => Some(Active),
            News::MemberRoleChanged(_) | News::AccessGranted(_) | News::AccessRoleChanged(_) => {
                present.or(Some(Active))
            }
            News::SignedIn {
                has_access: true, ..
            } => present.or(Some(Active)),
            _ => present,
        };
    }

    fn take_access(&mut self, news: &News, person: &Person) {
        match news {
            News::MemberLeft(_) => {
                self.access = Access::NotGiven;
                self.app_roles = Vec::new();
            }
            News::AccessGranted(_) | News::AccessRoleChanged(_) => {
                // A change of role does not give back access that was revoked.
                let is_grant = matches!(news, News::AccessGranted(_));
                if is_grant || self.access != Access::Revoked {
                    self.access = Access::Given;
                }

                if let Some(slug) = &person.role_slug {
                    self.app_roles = vec![slug.clone()];
                }
            }
            News::AccessRevoked(_) => {
                self.access = Access::Revoked;
                self.app_roles = Vec::new();
            }
            News::SignedIn {
                app_roles,
                has_access,
                ..
            } if self.access != Access::Revoked => {
                self.access = if *has_access {
                    Access::Given
                } else {
                    Access::Lapsed
                };

                self.app_roles = app_roles.clone();
            }
            _ => {}
        }
    }

    /// The most restrictive of the statuses that membership, access and the person's own account
    /// give.
    pub fn status(&self) -> MemberStatus {
        let by_access = if matches!(self.access, Access::Lapsed | Access::Revoked) {
            MemberStatus::Suspended
        } else {
            MemberStatus::Active
        };
        self.membership
            .unwrap_or(MemberStatus::Removed)
            .max(by_access)
            .max(self.ended.unwrap_or(MemberStatus::Active))
    }

    pub fn has_access(&self) -> bool {
        self.access == Access::Given && self.status() == MemberStatus::Active
    }

    /// The highest application role that the operator has mapped. With none, a tenant's owners and
    /// admins are owners.
    pub fn role(&self, setup: &Setup) -> TeamRole {
        let leads_tenant = self
            .tenant_roles
            .iter()
            .any(|role| role == "owner" || role == "admin");
        let default_role = if leads_tenant {
            TeamRole::Owner
        } else {
            TeamRole::Viewer
        };

        // Roles are ordered from the highest down, so the least is the highest.
        self.app_roles
            .iter()
            .filter_map(|slug| setup.role_of(slug))
            .min()
            .unwrap_or(default_role)
    }

    pub fn full_name(&self) -> String {
        [&self.given_name, &self.family_name]
            .into_iter()
            .flatten()
            .cloned()
            .collect::<Vec<_>>()
            .join(" ")
    }
}

/// The tier of the latest mapped licence that any of a tenant's people still holds.
pub(super) fn tier<'a>(
    events: impl IntoIterator<Item = &'a News>,
    setup: &Setup,
) -> Option<TierId> {
    let mut held: Vec<&Person> = Vec::new();

    for news in events {
        match news {
            News::LicenseAssigned(person) | News::LicenseChanged(person) => {
                held.retain(|holder| holder.sub != person.sub);
                held.push(person);
            }
            News::LicenseRevoked(person) => held.retain(|holder| !is_revoked_by(holder, person)),
            News::MemberLeft(person) | News::SubjectDeleted(person) => {
                held.retain(|holder| holder.sub != person.sub)
            }
            _ => {}
        }
    }

    held.iter().rev().find_map(|holder| {
        [&holder.license_type_id, &holder.license_type_name]
            .into_iter()
            .flatten()
            .find_map(|name| setup.tier_of(name))
    })
}

/// A revocation ends the person's licence, unless the two name different assignments.
fn is_revoked_by(holder: &Person, revocation: &Person) -> bool {
    let is_other_assignment = holder.assignment_id.is_some()
        && revocation.assignment_id.is_some()
        && holder.assignment_id != revocation.assignment_id;

    holder.sub == revocation.sub && !is_other_assignment
}

string_enum! {
    pub enum InviteState { Pending, Accepted, Withdrawn, Expired }
}

/// An invitation that was made at the provider.
#[derive(Debug)]
pub struct Invite {
    pub id: String,
    pub email: String,
    pub state: InviteState,
    pub expires_at: Option<Time>,
}

/// The invitations that the events tell of, starting with the one that changed last.
pub(super) fn invites<'a>(events: impl IntoIterator<Item = &'a News>, now: Time) -> Vec<Invite> {
    let mut invites: Vec<Invite> = Vec::new();

    for news in events {
        let (invited, mut state) = match news {
            News::InviteCreated(invited) => (invited, InviteState::Pending),
            News::InviteAccepted(invited) => (invited, InviteState::Accepted),
            News::InviteDeleted(invited) => (invited, InviteState::Withdrawn),
            News::InviteExpired(invited) => (invited, InviteState::Expired),
            _ => continue,
        };

        let before = invites
            .extract_if(.., |invite| invite.id == invited.invite_id)
            .next();

        let expires_at = invited
            .expires_at
            .as_ref()
            .and_then(|at| at.parse().ok())
            .or(before.as_ref().and_then(|before| before.expires_at));

        // In practice the provider sends no event when an invitation expires.
        if state == InviteState::Pending && expires_at.is_some_and(|at| at < now) {
            state = InviteState::Expired;
        }

        let email = invited.email.clone().or(before.map(|before| before.email));
        let invite = Invite {
            id: invited.invite_id.clone(),
            email: email.unwrap_or_default(),
            state,
            expires_at,
        };
        invites.insert(0, invite);
    }

    invites
}
