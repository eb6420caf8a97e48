//! The Rust paths of earlier releases, which keep working for programs that use them.
//!
//! Each module here names what was public under that path and says where it is now. Where a
//! signature has changed, a thin wrapper keeps the old one. Komaki's own code never uses these
//! paths, and nothing new is added to them. `tests/panel/released` holds them in place.

pub mod marzban;
mod methods;
mod pricing;
mod shared;
mod wrappers;

pub mod access {
    pub use crate::domain::access::{
        LoginName, MEMBER_KEY, Member, MemberStatus, NewMember, Operator, Password, Permission,
        Role, Scope, Seller, SessionStore, Spender, TeamRole, Try, add_bot, add_member,
        add_operator, add_token, an_owner, any_operator, change_password, check_password,
        has_operator, is_setup_link, member, member_by_token, new_setup_link, note_login, prune,
        reset_member_password, reset_password, retire_bot, set_daily_cap, set_language,
        use_setup_link,
    };

    pub mod invitations {
        pub use crate::domain::access::invitations::{
            Invitation, Offer, accept, list, make, read, withdraw,
        };
    }

    pub mod reset_links {
        pub use crate::domain::access::reset_links::{make, read, spend};
    }

    pub mod second_factor {
        pub use crate::domain::access::second_factor::{
            Key, check, codes_left, confirm, is_required, offer, remove, renew_codes,
        };
    }

    pub mod sessions {
        pub use crate::domain::access::sessions::{
            ADDRESS_KEY, BROWSER_KEY, Login, MEMBER_KEY, SessionStore, end, list,
        };
    }

    pub mod team {
        pub use crate::domain::access::team::{
            Change, Teammate, change, get, list, lock, meant, note_change, shut_out, store,
        };
    }

    pub mod tokens {
        pub use crate::domain::access::tokens::{
            Token, add_token, list, make, member_by_token, revoke,
        };
    }
}

pub mod adoption {
    pub use crate::features::adoption::{
        Adoption, CANDIDATES, Candidate, LIST, State, begin, candidates, confirm, get, latest,
        lock_out, work_due,
    };
}

pub mod api {
    pub use crate::handlers::api::router;
}

pub mod audit {
    pub use crate::features::check::{Report, run};
}

pub mod audit_log {
    pub use crate::features::audit_log::{Change, Entry};
    pub use crate::released::wrappers::audit_log::{list, spec};
}

pub mod backup {
    pub use crate::features::backup::{
        Archive, Last, after_restoring, last, make, make_due, restore,
    };
}

pub mod billing {
    pub use crate::features::billing::{
        Standing, bill_due, change_terms, compare_with_admins, follow_standings, note_admins,
        standing,
    };
}

pub mod bots {
    pub use crate::features::bots::{Bot, NextPlan, bot_by_token, log_in};

    pub mod calls {
        pub use crate::features::bots::calls::{
            AskedStatus, Change, act, create, delete, delete_all, modify, reset,
        };
    }

    pub mod logins {
        pub use crate::features::bots::logins::{
            Limits, Login, get, list, make, revoke, servers, set_limits,
        };
    }

    pub mod shop {
        pub use crate::features::bots::shop::{inbounds, plans};
    }

    pub mod users {
        pub use crate::features::bots::users::{
            Column, Selection, User, all_traffic, count, id_of, load, names, tally, traffic_of_all,
            traffic_of_one,
        };
    }
}

pub mod bulk {
    pub use crate::features::bulk::{
        Batch, Chosen, Endings, ITEMS, Job, Kind, LIST, MOST, Names, Pace, Pattern, Preview, State,
        cancel, delivered, finish_due, get, items, list, pace, place, preview, preview_retry,
        retry,
    };
}

pub mod catalog {
    pub use crate::domain::catalog::{
        Billing, Buyer, CustomOffer, Goods, Item, Meter, Offer, QuotaCounts, Rate, Start,
        custom_offers, offer, offers_on, plan_offers,
    };
    pub use crate::domain::valuation::Gain;
    pub use crate::released::pricing::{Fit, Need, Renewal, addition, worth};

    pub mod plans {
        pub use crate::domain::catalog::plans::{
            LIST, Plan, PlanInput as Draft, Steering, Trial, add, all, avoid_sick_nodes, get, list,
            set_archived, update,
        };
    }

    pub mod rates {
        pub use crate::domain::catalog::rates::{ServerRate, all, get, remove, set};
    }

    pub mod tiers {
        pub use crate::domain::catalog::tiers::{
            Exceptions, LIST, PlanTerms, Tier, TierInput as Draft, all, get, list, remove, save,
        };
    }
}

pub mod clock {
    pub use crate::base::clock::{Clock, back_off};
}

pub mod config {
    pub use crate::base::config::{Backups, Config, is_local_url, parse_proxies, parse_public_url};
}

pub mod convert {
    pub use crate::formats::convert::{
        Format, MOST_BYTES, MOST_LINKS, Node, Options, Profile, Protocol, Security, Skipped,
        Transport, UnknownFormat, convert, parse, split, too_large,
    };

    pub mod apps {
        pub use crate::formats::convert::apps::{Import, Platform, imports};
    }
}

pub mod data_dir {
    pub use crate::base::data_dir::{default_place, make_private_folder, store_key, stored_key};
}

pub mod db {
    pub use crate::base::db::{
        Binaries, Cluster, Durability, List, ListQuery, Listed, Listing, Sort, Tools, analyse,
        in_steps, is_up, newest_migration, open, try_advisory_lock as in_turn, with_lease as alone,
    };
}

pub mod demo {
    pub use crate::cli::demo::{DAYS, Demo, LOGINS, Login, fill};
}

pub mod drift {
    pub use crate::features::drift::{Drift, LIST, apply_policies, count, list, resolve};
}

pub mod error {
    pub use crate::base::error::{AtField, Error, OnConstraint, Refusal, RefusalKind, Result};
}

pub mod events {
    pub use crate::domain::events::{
        About, Event, KEPT_FOR, Moment, Stamp, Topic, coming_from, origin, prune, record, timeline,
    };
}

pub mod export {
    pub use crate::features::export::{
        Format, Rows, Sheet, audit_log, dated, month, orders, sheet, statement, subscribers,
    };
}

pub mod gateways {
    pub use crate::services::gateways::{Account, Client, GatewayError as Fault, Invoice, Secret};

    pub mod nowpayments {
        pub use crate::services::gateways::nowpayments::{
            Deposit, USUAL_URL, create, deposit, notified, parse_deposit_id,
        };
    }

    pub mod zarinpal {
        pub use crate::services::gateways::zarinpal::{
            LEAST_RIALS, MOST_RIALS, USUAL_URL, Verified, create, is_sandbox, parse_merchant,
            verify,
        };
    }
}

pub mod hooks {
    pub use crate::handlers::webhooks::router;
}

pub mod http {
    pub use crate::base::error::broken_json;
    pub use crate::handlers::http::{
        BODY_LIMIT, ErrorResponse as Complaint, Id, Problem, bearer, host, not_found, read_body,
        read_upload, visitor, wrong_method,
    };
}

pub mod i18n {
    pub use crate::base::i18n::{Arg, Language, Locale, Message, ToArg, Words};
}

pub mod identity {
    pub use crate::features::identity::{
        Invite, InviteState, Keys, LIST, Outcome, Received, Signed, invitations, list, prune,
        receive,
    };
    pub use crate::released::wrappers::identity::follow_mapping;

    pub mod setup {
        pub use crate::features::identity::setup::{Setup, check, get, set};
    }

    pub mod sign_in {
        pub use crate::features::identity::sign_in::{Begun, CALLBACK, begin, finish};
    }
}

pub mod ids {
    pub use crate::base::ids::{
        AdoptionId, BatchId, DomainId, DriftId, IncidentId, InvitationId, MemberId, NodeId,
        OrderId, PaymentId, PlanId, ResellerId, ServerId, SubscriberId, TierId, TokenId, VoucherId,
    };
}

pub mod installation {
    pub use crate::features::installation::{change, check, is_currency_fixed, set_up};
}

pub mod ledger {
    pub use crate::domain::ledger::{
        Adjustment, Amount, Asset, Cost, Direction, Edge, Funds, Gift, Line, Period, Reason, Sum,
        Totals, TransferKind, adjust, audit, charge_usage, charged, charged_each, credit_payment,
        credited_before, first_movement, funds, gifts, give, has_money_moved, hold, hold_each,
        lift_quota, lock, open_accounts, post, refund, reverse, set_credit_limit, statement,
        statement_list, totals, usage_since, void, void_each,
    };
}

pub mod monitoring {
    pub use crate::features::monitoring::tidy;
    pub use crate::handlers::status::metrics_router as router;
}

pub mod name_list {
    pub use crate::formats::name_list::{LARGEST_FILE, MOST_ROWS, NameList, Row, read, read_text};
}

pub mod nodes {
    pub use crate::features::nodes::{
        Capacity, Country, Health, LIST, Node, Placement, Reason, Site, State, get, list, sample,
        sample_due, site, sites,
    };

    pub mod advice {
        pub use crate::features::nodes::advice::{Advice, Step, of, steer};
    }

    pub mod compensation {
        pub use crate::features::nodes::compensation::{Share, give, give_due, preview};
    }

    pub mod history {
        pub use crate::features::nodes::history::{Point, Span, Tally, add, points};
    }

    pub mod incidents {
        pub use crate::features::nodes::incidents::{Incident, LIST, get, list};
    }

    pub mod locations {
        pub use crate::features::nodes::locations::{Location, Status, all};
    }

    pub mod log {
        pub use crate::features::nodes::log::{News, follow};
    }

    pub mod manage {
        pub use crate::features::nodes::manage::{
            Action, Added, NodeDetails as Draft, act, certificate, edit, place,
        };
        pub use crate::released::wrappers::manage::add;
    }
}

pub mod notify {
    pub use crate::features::notify::{listen, prune, remind, send_due, tell_news, watch};

    pub mod attention {
        pub use crate::features::notify::attention::{Concern, concerns};
    }

    pub mod bot {
        pub use crate::features::notify::bot::{
            Bot, Connection, Secrets, Setup, get, send_test, set, setup,
        };
    }

    pub mod chats {
        pub use crate::features::notify::chats::{
            Code, Follower, follow_link, followers, new_code, of_member, unlink,
        };
    }

    pub mod messages {
        pub use crate::features::notify::messages::{Delivery, LIST, State, list, repeat};
    }

    pub mod notices {
        pub use crate::features::notify::notices::{
            Kind, Notice, list, list_of, mark_seen, unread,
        };
    }

    pub mod rules {
        pub use crate::features::notify::rules::{Rules, get, set};
    }

    pub mod wording {
        pub use crate::features::notify::wording::{
            Blank, Facts, Reminder, fill, get, parse, set, usual,
        };
    }
}

pub mod orders {
    pub use crate::domain::orders::{
        Action, Adjustment, AskedSale, BatchDraft as Bundle, DaySales, ExpectedPrice as Agreed,
        Found, Kind, LIST, LeftOut, NewSubscriber as Newcomer, Order, PastSales, Preview, RECENT,
        Request, Resolution, Sale, StallReason as Trouble, State, adjust, adopt, audit, cancel,
        complete_due, get, is_in_flight, list, move_to, names_to_watch, note_sighting, pending_for,
        place, place_scheduled as do_chores, preview, release, request, require_unused, resolve,
        retry, sales_by_day, sell_as_asked, set_auto_renew, start_batched as give_turns,
        unanswered_sale, unbatch, unfree_names, value, wait_for_name, withdraw,
    };
    pub use crate::released::wrappers::orders::set_suspended;
    pub use crate::released::wrappers::orders::switch_all;
}

pub mod outbound {
    pub use crate::base::outbound::{Address, CaCertificate, Proxy, client, read_reply};
}

pub mod payments {
    pub use crate::features::payments::{
        Asked, Doubt, LIST, Method, Payment, State, audit, check_deposit, check_due, check_now,
        count_to_review, get, list, notified, open,
    };
    pub use crate::released::wrappers::payments::returned;

    pub mod debts {
        pub use crate::features::payments::debts::{Debt, list, set_due_days, to_remind};
    }

    pub mod purchase {
        pub use crate::features::payments::purchase::{Purchase, Wish, place_due};
    }

    pub mod receipts {
        pub use crate::features::payments::receipts::{Reuse, Tracking, photo, reuses, send};
    }

    pub mod review {
        pub use crate::features::payments::review::{Decision, decide, decide_in};
    }

    pub mod setup {
        pub use crate::features::payments::setup::{Gateway, Setup, get, set};
    }

    pub mod vouchers {
        pub use crate::features::payments::vouchers::{
            LIST, Printing, State, Voucher, list, make, redeem, withdraw,
        };
    }
}

pub mod picture {
    pub use crate::formats::picture::{Photo, logo, photo};
}

pub mod qr {
    pub use crate::formats::qr::{png, svg};
}

pub mod reports {
    pub use crate::features::reports::{Figures, Measure, Report, Shares};
}

pub mod resellers {
    pub use crate::domain::resellers::{
        LIST, Payment, Profile, Reseller, Terms, adjust, all, create, default_reason, get,
        lift_quota, list, reverse, set_suspended, terms, update,
    };
}

pub mod rules {
    pub use crate::handlers::route_permissions::{RULES, Rule, allows_request, route_of};
    pub use crate::released::wrappers::rules::allows;
}

pub mod serve {
    pub use crate::cli::serve::Panel;
    pub use crate::handlers::router;
}

pub mod servers {
    pub use crate::domain::servers::{
        Connections, DriftPolicy, Fitness, LIST, Links, Owned, Server, ServerDetails as Draft,
        Webhook, add, admins, all, any_simulated, check_due, check_key, check_now, check_soon,
        drop_drift_policies, get, inbounds, list, note_webhook, owned, parse_poll_percent, remove,
        reseller_of_admin, set_links, set_sync, shown_credentials, templates, update, webhook,
    };
    pub use crate::released::wrappers::servers::{Connection, connect, owner_login};
}

pub mod settings {
    pub use crate::domain::settings::{
        Leftover, Refunds, Rules, Settings, TwoFactor, get, parse_zone,
    };
}

pub mod subscribers {
    pub use crate::domain::subscribers::{
        AutoRenew, Counts, Difference, DriftKind, LIST, LIVE, Queued, RecentCounts, Record, Refill,
        Refreshed, Service, Sold, Source, Status, Subscriber, Token, Wanted, Warnings, ask_for_all,
        ask_for_read, author, counts, get, insert, list, live, lock, lost, next_plan_goods,
        note_stranger, prune_usage, recent_counts, record, refresh, revoke_link, set_telegram_id,
        touch,
    };
    pub use crate::released::wrappers::subscribers::records;
}

pub mod subscription {
    pub use crate::features::subscription::{Caches, Holder, Profile, fresh_holder, holder};

    pub mod brand {
        pub use crate::features::subscription::brand::{Brand, Support, get, logo, set};
    }

    pub mod domains {
        pub use crate::features::subscription::domains::{
            Domain, NewDomain as Draft, Origin, add, all, hand_out, host_of, of_reseller, remove,
            serve_only_links,
        };
    }
}

pub mod sync {
    pub use crate::features::sync::{
        Received, Sweep, confirm_vanished, freshen, poll_due, prune, read_due, read_for_a_person,
        read_now, receive, recent, sweep_of, watch_unsure,
    };
}

pub mod telegram {
    pub use crate::services::telegram::{
        BotToken, Button, Client, Endpoint, Heard, Html, Outgoing, Said, Sender,
        TelegramError as Fault, Update,
    };
}

pub mod units {
    pub use crate::base::units::{
        Bytes, Colour, Currency, Days, IdempotencyKey, Invalid, Limit, Money, Month, Name, Note,
        Percent, Speed, TelegramId, Time, end_of_day, jalali, parse_day, printable, search_key,
        start_of_day,
    };

    pub mod digits {
        pub use crate::base::units::digits::{
            ascii_digit, count, grouped, is_invisible, number, persian, plain,
        };
    }
}

pub mod vault {
    pub use crate::base::vault::{Vault, digest, random_token, same_secret};
}

pub mod web {
    pub use crate::handlers::pages::router;
}
