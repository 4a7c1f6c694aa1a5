description: >-
  News of an OSGi framework itself. The topic's last token is STARTED, ERROR, WARNING,
  INFO, PACKAGES_REFRESHED or STARTLEVEL_CHANGED.
x-topics: org/osgi/framework/FrameworkEvent/+
type: object
properties:
  bundle.id: {type: integer, minimum: 0}
  bundle.symbolicName: {type: string}
  bundle.version: {type: string}
  bundle.signer: {type: [string, array], items: {type: string}}
  exception.class: {type: string}
  exception.message: {type: string}
  timestamp: {type: integer, description: Milliseconds since 1970.}
