devices = Devices
your-devices = Your devices
devices-about = A device is counted when its app fetches the link.
device-limit = Device limit
unit-devices = devices
device-count = { $value_n ->
    [one] One device
   *[other] { $value } devices
  }
device-limit-hint = Leave it empty for no limit.
own-device-limit-hint = Leave it empty for the plan’s limit.
plan-allows-devices = Its plan has a limit of { $value }.
device-limit-over-plan = Its plan has a limit of { $value }. For more, renew it with another plan or ask the operator.
devices-none = No device has added this subscription yet.
device-last-seen = Last seen { $value }
over-device-limit = Over the limit
free-device = Remove device
free-device-about = Its place goes to the next device that updates the subscription. Delete the subscription from its app, or it may take the place again.
device-freed = The device was removed, and its place is free.
may-still-free = { $value_n ->
    [one] You can remove one more device this month.
   *[other] You can remove { $value } more devices this month.
  }
devices-freed-too-often = You have removed as many devices as you can in 30 days. Ask your seller to remove another.
devices-need-komakis-link = This server hands out Marzban’s own links, which count no devices. A subscriber with a limit gets Komaki’s link instead. If the customer has Marzban’s already, change the link.
unnamed-devices-true = Apps that don’t name their device, such as v2rayNG, are served and not counted.
unnamed-devices-false = Apps that don’t name their device, such as v2rayNG, are turned away.
copied-configs-are-not-counted = A config that is copied out of an app works on any device until the link is changed.
unnamed-apps = Apps that don’t name their device
unnamed-served-true = Serve them, without counting
unnamed-served-false = Turn them away
unnamed-apps-hint = This is only for subscribers with a device limit. Happ and v2RayTun name their device. Most other apps, v2rayNG among them, do not.
app-notice-device-limit = ⛔ Device limit reached ({ $value })
app-notice-free-a-device = Open your link in a browser to remove a device
app-notice-unnamed-device = ⛔ This app can’t be used with a device limit
app-notice-use-another-app = Use Happ or v2RayTun
event-device-limit = The device limit was set to { $value }
event-no-device-limit = The device limit was removed
event-device-freed = Device removed: { $device }
event-device-freed-by-customer = The customer removed a device: { $device }
