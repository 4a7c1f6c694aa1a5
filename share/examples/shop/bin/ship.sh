#!/bin/sh
# Run by handlers.yaml for each order, whose fields are in TEV_DATA_*.
set -eu

tev publish shop/order/SHIPPED item="${TEV_DATA_item:?}" parcel="$(date +%s)"
