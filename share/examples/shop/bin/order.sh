#!/bin/sh
# order.sh ITEM: places an order for one.
set -eu

tev publish shop/order/PLACED --type shop.Order \
	item="$1" \
	quantity=1 \
	shipping=express
