import asyncio
import json
import sys

from aiomarzban import MarzbanAPI


async def main(url, username, password):
    api = MarzbanAPI(address=url + "/", username=username, password=password)
    assert not (await api.get_current_admin()).is_sudo
    plan = (await api.get_user_templates())[0]

    user = await api.add_user("user_01", proxies={"vless": {}}, days=30, data_limit=10)
    listed = await api.get_users(offset=0, limit=10)
    await api.reset_user_usage_data("user_01")
    await api.modify_user("user_01", data_limit=20, expire=user.expire + plan.expire_duration)
    renewed = await api.get_user("user_01")
    system = await api.get_system_stats()
    await api.remove_user("user_01")
    read = {
        "plan": plan.name,
        "links": len(user.links),
        "listed": [each.username for each in listed.users],
        "renewed": renewed.data_limit,
        "users": system.total_user,
        "left": (await api.get_users()).total,
    }
    print(json.dumps(read))


asyncio.run(main(*sys.argv[1:]))
