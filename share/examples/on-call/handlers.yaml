# Pages somebody when a build of main fails or the machine is overloaded. In a copy of this
# directory:
#
#   tev run handlers.yaml &
#   tev publish ci/web/FAILED branch=main --wait
#   cat pages.log

handlers:
  # A group keeps its events while tev run is down, and tries a failed page again.
  page-on-call:
    topics: [ci/+/FAILED]
    filter: (branch=main)
    group: pager
    retries: 5
    backoff: 10s
    exec: ./page.sh "a build of $TEV_DATA_branch failed"
    exec-timeout: 30s

  # This handler wants host/LOAD, so the source below runs.
  page-on-overload:
    topics: [host/LOAD]
    filter: (load>=100)
    exec: ./page.sh "the load is $TEV_DATA_load"
    block-after: 3

  # tev publish host/UPTIME '{}' --request
  tell-uptime:
    topics: [host/UPTIME]
    reply: true
    exec: [cut, -d, " ", -f1, /proc/uptime]

  # Without exec a handler prints: here, pages that failed for good.
  show-lost-pages:
    topics: [.tev/dead/pager]
    format: "could not page about {data.topic}: {data.reason}"

sources:
  load:
    topic: host/LOAD
    exec: ./sample-load.sh
