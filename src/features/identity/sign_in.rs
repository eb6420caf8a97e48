//! Signing in by OpenID Connect, using the code flow with PKCE. A person is identified by their
//! issuer and `sub`, never by their email.

use std::future::Future;
use std::pin::Pin;

use anyhow::Context;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use openidconnect::core::{
    CoreAuthenticationFlow, CoreClient, CoreJsonWebKeySet, CoreJwsSigningAlgorithm,
    CoreProviderMetadata,
};
use openidconnect::{
    AsyncHttpClient, AuthType, AuthorizationCode, ClientId, ClientSecret, CsrfToken,
    EndpointMaybeSet, EndpointNotSet, EndpointSet, HttpRequest, HttpResponse, IssuerUrl,
    JsonWebKey, Nonce, OAuth2TokenResponse, PkceCodeChallenge, PkceCodeVerifier, RedirectUrl,
    Scope, TokenResponse,
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::event::{self, News, Person};
use super::inbox::NewEvent;
use super::keys::LARGEST_REPLY;
use super::setup::{self, Setup};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::ids::MemberId;
use crate::base::outbound;
use crate::base::units::printable;
use crate::base::vault::same_secret;
use crate::domain::access::{self, Member};

pub const CALLBACK: &str = "/login/identity/callback";

type Client = CoreClient<
    EndpointSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointMaybeSet,
    EndpointMaybeSet,
>;

/// A sign-in that has begun. It is kept in the browser's session while the browser is at the
/// provider.
#[derive(Serialize, Deserialize)]
pub struct Begun {
    state: String,
    nonce: String,
    verifier: String,
    /// Chooses among several resellers that the person belongs to.
    tenant: Option<String>,
}

/// Begins a sign-in. Returns what to keep in the session, and the address to send the browser to.
pub async fn begin(app: &App, tenant: Option<&str>) -> Result<(Begun, String)> {
    let setup = enabled_setup(app).await?;
    let (client, _) = connect(app, &setup).await.map_err(failed)?;

    let (challenge, verifier) = PkceCodeChallenge::new_random_sha256();
    let request = client.authorize_url(
        CoreAuthenticationFlow::AuthorizationCode,
        CsrfToken::new_random,
        Nonce::new_random,
    );
    let (url, state, nonce) = request
        .add_scopes(["profile", "email"].map(|scope| Scope::new(scope.to_owned())))
        .set_pkce_challenge(challenge)
        .url();

    let begun = Begun {
        state: state.into_secret(),
        nonce: nonce.secret().clone(),
        verifier: verifier.into_secret(),
        tenant: tenant.map(|tenant| printable(tenant, 255)),
    };
    Ok((begun, url.into()))
}

pub async fn finish(app: &App, begun: Begun, state: &str, code: &str) -> Result<Member> {
    if !same_secret(state, &begun.state) {
        return Err(RefusalKind::Forbidden.because("sign-in-stale"));
    }

    let setup = enabled_setup(app).await?;
    let (person, claims) = exchange(app, &setup, &begun, code).await.map_err(failed)?;
    let sub = person.sub.clone();
    let claimed_tenant = claims["tenant_id"]
        .as_str()
        .map(|tenant| printable(tenant, 255));

    // Events can be lost, so the roles are read again whenever the tokens have them.
    if let Some(tenant) = &claimed_tenant {
        store_sign_in(app, &setup, tenant, person, &claims).await?;
    }

    let id = sqlx::query_scalar!(
        r#"SELECT m.id AS "id: MemberId"
           FROM identities i
           JOIN members m ON m.id = i.member_id
           WHERE i.issuer = $1 AND i.sub = $2 AND i.tenant = coalesce($3, i.tenant)
             AND i.has_access AND m.status = 'active'
           ORDER BY m.created_at
           LIMIT 1"#,
        setup.issuer,
        sub,
        claimed_tenant.or(begun.tenant),
    );

    let no_access = || RefusalKind::Forbidden.because("sign-in-no-access");
    let id = id.fetch_optional(&app.db).await?.ok_or_else(no_access)?;
    access::member(&app.db, id).await?.ok_or_else(no_access)
}

/// Stores what the access token says of a person's roles, as if the provider had sent an event.
async fn store_sign_in(
    app: &App,
    setup: &Setup,
    tenant: &str,
    person: Person,
    claims: &Value,
) -> Result<()> {
    let id = format!("sign-in {tenant} {}", person.sub);
    let app_roles = event::string_list(&claims["app_roles"]).unwrap_or_default();
    let has_access = !app_roles.is_empty() || claims["license"].is_object();
    let news = News::SignedIn {
        person: Person {
            tenant_roles: event::string_list(&claims["tenant_roles"]),
            ..person
        },
        app_roles,
        has_access,
    };

    let mut tx = app.db.begin().await?;
    let event = NewEvent {
        id: &id,
        kind: "sign_in",
        at: app.now(),
        tenant,
    };
    event.store(app, &mut tx, setup, Some(news)).await?;

    Ok(tx.commit().await?)
}

/// The setup, or "not found" if signing in through a provider is turned off.
async fn enabled_setup(app: &App) -> Result<Setup> {
    let setup = setup::get(app, &app.db).await?;
    if !setup.signs_in() {
        return Err(Error::NotFound);
    }

    Ok(setup)
}

/// Only the outermost cause is logged: those within may quote a reply that holds tokens.
fn failed(error: anyhow::Error) -> Error {
    tracing::warn!(%error, "a sign-in through the identity provider failed");
    RefusalKind::Unavailable.because("sign-in-failed")
}

async fn connect(app: &App, setup: &Setup) -> anyhow::Result<(Client, CoreJsonWebKeySet)> {
    let issuer = IssuerUrl::new(setup.issuer.clone().unwrap_or_default())?;
    let provider = CoreProviderMetadata::discover_async(issuer, &Http::new(app)?).await?;

    let id = ClientId::new(setup.client_id.clone().unwrap_or_default());
    let secret = setup.client_secret.clone().map(ClientSecret::new);
    let keys = provider.jwks().clone();
    let callback = RedirectUrl::new(format!("{}{CALLBACK}", app.config.public_url))?;

    // AuthVital reads the secret only from the body.
    let client = CoreClient::from_provider_metadata(provider, id, secret)
        .set_auth_type(AuthType::RequestBody)
        .set_redirect_uri(callback);
    Ok((client, keys))
}

/// Exchanges the code for tokens. Returns the person whom the ID token names, and the claims of the
/// access token. The claims are null unless that token is a signed JWT, for us and about that
/// person.
async fn exchange(
    app: &App,
    setup: &Setup,
    begun: &Begun,
    code: &str,
) -> anyhow::Result<(Person, Value)> {
    let (client, keys) = connect(app, setup).await?;
    let http = Http::new(app)?;
    let request = client
        .exchange_code(AuthorizationCode::new(code.to_owned()))?
        .set_pkce_verifier(PkceCodeVerifier::new(begun.verifier.clone()));
    let tokens = request.request_async(&http).await?;

    let id_token = tokens.id_token().context("the provider sent no ID token")?;
    let nonce = Nonce::new(begun.nonce.clone());
    let id_claims = json!(id_token.claims(&client.id_token_verifier(), &nonce)?);
    let person = json!({
        "sub": id_claims["sub"],
        "email": id_claims["email"],
        "given_name": id_claims["given_name"],
        "family_name": id_claims["family_name"],
    });

    let is_ours = |claims: &Value| {
        let is_for_us = audiences(claims).contains(&json!(setup.client_id));
        is_for_us && claims["iss"] == id_claims["iss"] && claims["sub"] == id_claims["sub"]
    };
    let claims = signed_claims(tokens.access_token().secret(), &keys).filter(is_ours);

    Ok((serde_json::from_value(person)?, claims.unwrap_or_default()))
}

/// A token's `aud` is either one value or a list of them.
fn audiences(claims: &Value) -> &[Value] {
    match &claims["aud"] {
        Value::Array(many) => many,
        one => std::slice::from_ref(one),
    }
}

/// The claims of a JWT, if one of the keys has signed it.
fn signed_claims(token: &str, keys: &CoreJsonWebKeySet) -> Option<Value> {
    let (signed, signature) = token.rsplit_once('.')?;
    let signature = URL_SAFE_NO_PAD.decode(signature).ok()?;

    let algorithm = CoreJwsSigningAlgorithm::RsaSsaPkcs1V15Sha256;
    let is_signed = keys.keys().iter().any(|key| {
        key.verify_signature(&algorithm, signed.as_bytes(), &signature)
            .is_ok()
    });
    if !is_signed {
        return None;
    }

    let (_header, payload) = signed.split_once('.')?;
    let payload = URL_SAFE_NO_PAD.decode(payload).ok()?;
    serde_json::from_slice(&payload).ok()
}

/// Lets `openidconnect` call the provider through Komaki's own client, with its limits.
struct Http(reqwest::Client);

impl Http {
    fn new(app: &App) -> anyhow::Result<Self> {
        let client = outbound::client(None, app.config.service_timeout)?.build()?;
        Ok(Self(client))
    }
}

impl<'c> AsyncHttpClient<'c> for Http {
    type Error = reqwest::Error;
    type Future = Pin<Box<dyn Future<Output = reqwest::Result<HttpResponse>> + Send + 'c>>;

    fn call(&'c self, request: HttpRequest) -> Self::Future {
        Box::pin(async move {
            let response = self.0.execute(request.try_into()?).await?;
            let mut answer = HttpResponse::default();
            *answer.status_mut() = response.status();
            *answer.headers_mut() = response.headers().clone();
            *answer.body_mut() = outbound::read_reply(response, LARGEST_REPLY)
                .await?
                .unwrap_or_default();

            Ok(answer)
        })
    }
}
