handlers:
  ship:
    topics: [shop/order/PLACED]
    type: shop.Order
    group: shipping
    exec: bin/ship.sh
  notify:
    topics: [shop/order/SHIPPED]
    filter: (&(item=*)(!(item=gift card)))
    exec: echo "your $TEV_DATA_item is on its way"
  announce:
    topics: [deploy/+/DONE]
    exec: echo "version $TEV_DATA_version is live"
