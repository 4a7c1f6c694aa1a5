description: >-
  A service changed. The topic's last token is REGISTERED, MODIFIED or UNREGISTERING.
x-topics: org/osgi/framework/ServiceEvent/+
type: object
required: [service.id]
properties:
  service.id: {type: integer, minimum: 0}
  service.pid: {type: [string, array], items: {type: string}}
  service.objectClass: {type: array, items: {type: string}}
  timestamp: {type: integer, description: Milliseconds since 1970.}
