name: ci
on: [push, pull_request]
jobs:
  build:
    runs-on: self-hosted # one that has tev, and the shop's bus in TEV_BUS
    steps:
      - uses: actions/checkout@v4
      - name: Check the events
        run: tev check . --wiring --strict --policy policy.yaml --as user:shop -o github
      - name: Deploy, and see that it was announced
        if: github.ref == 'refs/heads/main'
        run: |
          tev monitor deploy/web/DONE --filter '(version=${{ github.sha }})' \
            --count 1 --timeout 10m --trigger 'bin/deploy.sh ${{ github.sha }}'
