description: >-
  tev serve refused a login or a request.
x-topics: .tev/access/DENIED
type: object
required: [action, topic, peer, message]
properties:
  who: {type: string, description: "Absent if the login itself was refused."}
  action: {type: string, description: "publish, subscribe, monitor, admin or login."}
  topic: {type: string, description: "A topic or a pattern; * for what concerns the whole bus."}
  peer: {type: string, description: "The client's process or address."}
  message: {type: string}
  suppressed: {type: integer, minimum: 1, description: "Earlier denials that were not reported."}
