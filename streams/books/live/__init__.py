"""The second stage in a worker: a consumer group that regroups outputs by index and by book.

    curves ─▶ Regrouper ─▶ regrouped ─▶ IndexOwner ─▶ index-values, alerts
    risk   ─▶ Regrouper ─┐  indices ─▶     │
                         └▶ regrouped ◀────┘
                                └─▶ BookOwner ─▶ book-risk

Only the indices' inputs are state. All the rest is worked out again from compacted topics.
"""
