// The real oidc-provider, with access tokens like AuthVital's. Any password works, and the login name is the `sub`.
// Arguments: the folder that it is installed in, a port, the redirect address, and a file of claims by login name.
import { readFileSync } from "node:fs";

const [folder, port, redirect, people] = process.argv.slice(2);
const { default: Provider } = await import(`${folder}/node_modules/oidc-provider/lib/index.js`);
const person = (sub) => JSON.parse(readFileSync(people, "utf8"))[sub];

const provider = new Provider(`http://127.0.0.1:${port}`, {
  clients: [
    { client_id: "panel", client_secret: "panel-secret", redirect_uris: [redirect], token_endpoint_auth_method: "client_secret_post" },
  ],
  pkce: { required: () => true },
  claims: { email: ["email"], profile: ["given_name"] },
  conformIdTokenClaims: false,
  findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, email: person(sub).email, given_name: sub }) }),
  extraTokenClaims: (_, token) => person(token.accountId).claims,
  features: {
    resourceIndicators: {
      enabled: true,
      defaultResource: () => "urn:panel",
      useGrantedResource: () => true,
      getResourceServerInfo: () => ({ scope: "", audience: "panel", accessTokenFormat: "jwt" }),
    },
  },
});
// Its login page would load a font from the internet.
provider.use((context, next) => {
  context.set("Content-Security-Policy", "default-src 'self' 'unsafe-inline'");
  return next();
});
provider.listen(Number(port), "127.0.0.1");
