const { MarzbanSDK } = require("marzban-sdk");

async function main(baseUrl, username, password) {
  const sdk = new MarzbanSDK({ baseUrl, username, password });
  const [plan] = await sdk.userTemplate.getUserTemplates();
  const { data_limit: size, expire_duration: length } = plan;

  const expire = Math.floor(Date.now() / 1000) + length;
  const user = await sdk.user.addUser({ username: "user_01", proxies: { vless: {} }, data_limit: size, expire });
  const listed = await sdk.user.getUsers(0, 10);
  await sdk.user.modifyUser("user_01", { data_limit: 2 * size, expire: user.expire + length });
  const renewed = await sdk.user.resetUserDataUsage("user_01");
  const system = await sdk.system.getSystemStats();
  await sdk.user.removeUser("user_01");
  return {
    plan: plan.name,
    links: user.links.length,
    listed: listed.users.map((each) => each.username),
    renewed: renewed.data_limit,
    users: system.total_user,
    left: (await sdk.user.getUsers()).total,
  };
}

main(...process.argv.slice(2)).then((read) => console.log(JSON.stringify(read)));
