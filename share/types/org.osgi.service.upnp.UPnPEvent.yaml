description: >-
  State variables of a UPnP service changed.
x-topics: org/osgi/service/upnp/UPnPEvent
type: object
required: [upnp.deviceId, upnp.serviceId]
properties:
  upnp.deviceId: {type: string}
  upnp.serviceId: {type: string}
  upnp.events: {type: object, description: "The new values, by the name of the variable."}
