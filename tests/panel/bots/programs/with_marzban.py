import asyncio
import json
import sys
import time

from marzban import MarzbanAPI, ProxySettings, UserCreate, UserModify


async def main(url, username, password):
    api = MarzbanAPI(base_url=url)
    token = (await api.get_token(username=username, password=password)).access_token
    assert not (await api.get_current_admin(token)).is_sudo
    assert "vless" in await api.get_inbounds(token)
    plan = (await api.get_user_templates(token))[0]
    size, length = plan.data_limit, plan.expire_duration

    new = UserCreate(
        username="user_01", proxies={"vless": ProxySettings()}, data_limit=size, expire=int(time.time()) + length
    )
    user = await api.add_user(new, token)
    listed = await api.get_users(token, offset=0, limit=10)
    await api.reset_user_data_usage("user_01", token)
    await api.modify_user("user_01", UserModify(data_limit=2 * size, expire=user.expire + length), token)
    renewed = await api.get_user_subscription_info(url=user.subscription_url)
    system = await api.get_system_stats(token)
    await api.remove_user("user_01", token)
    read = {
        "plan": plan.name,
        "links": len(user.links),
        "listed": [each.username for each in listed.users],
        "renewed": renewed.data_limit,
        "users": system.total_user,
        "left": (await api.get_users(token)).total,
    }
    await api.close()
    print(json.dumps(read))


asyncio.run(main(*sys.argv[1:]))
