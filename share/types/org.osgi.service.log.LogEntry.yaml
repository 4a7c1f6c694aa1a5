description: >-
  An entry in the OSGi log. The topic's last token is LOG_AUDIT, LOG_ERROR, LOG_WARNING,
  LOG_INFO, LOG_DEBUG or, for a trace, LOG_OTHER.
x-topics: org/osgi/service/log/LogEntry/+
type: object
properties:
  message: {type: string}
  log.level: {type: integer, description: "1 error, 2 warning, 3 info, 4 debug, or any other."}
  log.loglevel: {enum: [AUDIT, ERROR, WARN, INFO, DEBUG, TRACE]}
  log.loggername: {type: string}
  log.threadinfo: {type: string}
  timestamp: {type: integer, description: Milliseconds since 1970.}
  bundle.id: {type: integer, minimum: 0}
  bundle.symbolicName: {type: string}
  exception.class: {type: string}
  exception.message: {type: string}
  service.id: {type: integer, minimum: 0}
  service.pid: {type: [string, array], items: {type: string}}
  service.objectClass: {type: array, items: {type: string}}
