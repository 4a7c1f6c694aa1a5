description: >-
  A bundle changed state. The topic's last token is INSTALLED, RESOLVED, STARTED, STOPPED,
  UPDATED, UNRESOLVED or UNINSTALLED.
x-topics: org/osgi/framework/BundleEvent/+
type: object
required: [bundle.id]
properties:
  bundle.id: {type: integer, minimum: 0}
  bundle.symbolicName: {type: string}
  bundle.version: {type: string}
  bundle.signer: {type: [string, array], items: {type: string}}
  timestamp: {type: integer, description: Milliseconds since 1970.}
