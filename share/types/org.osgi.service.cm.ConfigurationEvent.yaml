description: >-
  A configuration changed. The topic's last token is CM_UPDATED, CM_DELETED or
  CM_LOCATION_CHANGED.
x-topics: org/osgi/service/cm/ConfigurationEvent/+
type: object
required: [cm.pid]
properties:
  cm.pid: {type: string}
  cm.factoryPid: {type: string}
  service.id: {type: integer, minimum: 0}
  service.pid: {type: [string, array], items: {type: string}}
  service.objectClass: {type: array, items: {type: string}}
