description: >-
  Something happened on a wire. The topic's last token is WIRE_CREATED, WIRE_CONNECTED,
  WIRE_UPDATED, WIRE_TRACE, WIRE_DISCONNECTED, WIRE_DELETED, PRODUCER_EXCEPTION or
  CONSUMER_EXCEPTION.
x-topics: org/osgi/service/wireadmin/WireAdminEvent/+
type: object
properties:
  wire.flavors: {type: array, items: {type: string}}
  wire.scope: {type: array, items: {type: string}}
  wire.connected: {type: boolean}
  wire.valid: {type: boolean}
  exception.class: {type: string}
  exception.message: {type: string}
  service.id: {type: integer, minimum: 0}
  service.pid: {type: [string, array], items: {type: string}}
  service.objectClass: {type: array, items: {type: string}}
