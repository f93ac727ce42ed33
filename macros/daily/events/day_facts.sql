{# For each day of each series: its events now, its record in the columns that begin with old_, and how they compare. #}
{% macro _day_facts(tables) -%}
{%- set record = qte_sql._remembered_columns('counted_days') -%}
with defined as {{ qte_sql._kept() }} (select * from {{ tables.series }}),
present as (
    select
        defined.series, defined.metric, counts.day, looked.day is not null as is_looked_at,
        {%- for name in ['event_rows', 'first_load', 'last_load'] %}
        coalesce(looked.{{ name }}, counts.{{ name }}) as {{ name }},
        {%- endfor %}
        distinct_rows, metric_rows, unmatched_rows, checksum, first_at, last_at,
        {{ qte_sql._hour_columns() | join(', ') }}
    from defined
    join {{ tables.event_counts }} as counts on counts.metric = defined.metric
    left join {{ tables.event_days }} as looked on looked.metric = counts.metric and looked.day = counts.day
    where counts.day between counted_since and needed_until and (looked.day is not null or not counts.is_looked_at)
),
paired as (
    select
        {%- for name in ['series', 'metric', 'day'] %}
        coalesce(present.{{ name }}, old.{{ name }}) as {{ name }},
        {%- endfor %}
        old.series is null as is_new, coalesce(is_looked_at, false) as is_looked_at,
        coalesce(present.event_rows, 0) as event_rows, coalesce(present.distinct_rows, 0) as distinct_rows,
        {%- for name in ['metric_rows', 'checksum'] %}
        case when present.series is null then 0 else coalesce(present.{{ name }}, old.seen_{{ name }}) end
            as {{ name }},
        {%- endfor %}
        coalesce(present.unmatched_rows, 0) as unmatched_rows,
        present.first_at, present.last_at, present.first_load, present.last_load,
        {{ qte_sql._leading(qte_sql._hour_columns(), 'present') }}
        {%- for name in record if name not in ['series', 'metric', 'day'] %}
        old.{{ name }} as old_{{ name }}{{ ',' if not loop.last }}
        {%- endfor %}
    from present
    full join {{ qte_sql._remembered(tables, 'counted_days') }} as old
        on old.series = present.series and old.day = present.day
    -- A day whose rows went between the count and the close look waits for the next run
    where old.series is not null or is_looked_at
),
compared as {{ qte_sql._nested(qte_sql._days_compared(tables)) }},
in_context as {{ qte_sql._nested(qte_sql._days_in_context('compared')) }}
select
    in_context.*,
    has_other_sum and not is_dated and buckets is null as has_other_cuts,
    not has_changed and old_standing = 'whole' as is_intact,
    follows_kept_day and day > newest_day and 10 * old_event_rows < usual_rows as is_stray,
    coalesce(last_load > old_loaded_through, false) and not is_reloaded
        and not (is_all_newer and shares_an_end and not is_dated) as has_new_loads,
    -- The day has lost its rows as the oldest does when old events are deleted: all, or by time, or by load time
    (not follows_kept_day and not shares_an_end and (is_all_newer or (has_lost_most and not is_dated)))
        or (not follows_kept_day and has_lost_its_start and later_rows_gained >= 0)
        or (is_smaller and not is_all_newer and coalesce(oldest_load > old_first_load, false)) as is_cut_off,
    -- It may have been cut off, and corrected as well
    not follows_kept_day and (has_lost_its_start or (is_dated and is_smaller and not is_deduplicated)) as is_in_doubt,
    case
        when not has_changed then 0
        when is_all_newer and not is_reloaded then metric_rows
        when last_load is null and not shares_an_end and later_rows_gained < 0
            and (not is_gone or event_rows <= old_seen_rows) then metric_rows
        when is_gone and metric_rows > old_seen_metric_rows then metric_rows - old_seen_metric_rows
        when last_load is null then greatest(later_rows_gained - old_late_rows, 0)
        else 0
    end as arrived_rows,
    case
        when days_counted = 0 then day
        when has_changed and is_in_reach then greatest(day, coalesce(newest_day, day))
        else old_changed_on
    end as changed_on,
    case
        when not is_new then old_unseen_since
        when day = oldest_day and previous_day is null then {{ qte_sql._no_day() }}
        when day = oldest_day and day > {{ qte_sql._days_after('previous_day', 1) }}
            then {{ qte_sql._days_after('previous_day', 1) }}
    end as unseen_since,
    {{ qte_sql._is_too_old() | indent(4) }} as is_too_old
from in_context
{%- if qte_sql._keep_days() %}
cross join (
    select min(first_day) as needed_from
    from {{ tables.experiments }}
    cross join (select max(day) as last_day from {{ tables.event_counts }}) as events
    where final_day > {{ qte_sql._days_after('last_day', -qte_sql._look_back_days()) }}
) as running
{%- endif %}
{%- endmacro %}

{# Each day against its own record. A deleted day `is_back` with all its rows, or with most and one of its ends. #}
{% macro _days_compared(tables) -%}
select
    *,
    was_gone and not is_back as is_gone
from (
    select
        *,
        (is_covered and (shares_an_end or not is_all_newer))
            or (shares_an_end and not has_lost_most and 2 * old_seen_rows < old_event_rows) as is_back
    from (
        select
            *,
            2 * distinct_rows < old_distinct_rows
                or (is_dated and 2 * event_rows < old_event_rows and not is_deduplicated) as has_lost_most
        from {{ qte_sql._nested(qte_sql._day_differences(tables)) | indent(8) }} as differences
    ) as sized
) as judged
{%- endmacro %}

{% macro _day_differences(tables) -%}
select
    paired.*,
    coalesce(paired.day between counted_since and needed_until, false) as is_in_reach,
    per_unit is not null or made.metric is not null as has_bins,
    buckets is not null or whole.batch is not null as has_pieces,
    buckets, coalesce(before_days, 0) as before_days,
    coalesce(public_bins, false) as public_bins, coalesce(is_dated, false) as is_dated,
    coalesce(causes.cuts, 0) as cuts, coalesce(causes.cuts, 0) <> old_cuts as has_other_sum,
    coalesce(old_is_asked, false) as was_asked, coalesce(old_is_expired, false) as was_expired,
    coalesce(old_standing = 'gone', false) as was_gone,
    is_new or event_rows <> old_seen_rows or checksum <> old_seen_checksum as has_changed,
    event_rows < old_event_rows as is_smaller,
    coalesce(event_rows < old_event_rows and first_at > old_first_at, false) as has_lost_its_start,
    coalesce(distinct_rows = old_distinct_rows and mod(old_event_rows, nullif(event_rows, 0)) = 0, false)
        as is_deduplicated,
    -- From the first marked hour after the day's first row, or else none that is known
    case
        {%- for hour in qte_sql._marked_hours() %}
        when extract(hour from first_at) < {{ hour }} then rows_from_{{ hour }} - old_rows_from_{{ hour }}
        {%- endfor %}
        when last_at = old_last_at then 0
        else -1
    end as later_rows_gained,
    coalesce(first_load > old_loaded_through, false) as is_all_newer,
    coalesce(case
        when is_dated then 2 * distinct_rows >= old_distinct_rows
        else first_at = old_first_at or last_at = old_last_at
    end, false) as shares_an_end,
    (distinct_rows >= old_distinct_rows or event_rows >= old_event_rows)
        and coalesce(first_at <= old_first_at and last_at >= old_last_at, false) as is_covered
from paired
left join defined on defined.series = paired.series
left join (select distinct metric, version from {{ tables.cells }}) as made
    on made.metric = defined.metric and made.version = defined.version
left join {{ qte_sql._whole_batches(tables, 'unit_days') }} as whole on whole.batch = paired.old_batch
left join {{ qte_sql._nested(qte_sql._cuts_by_day(tables)) }} as causes
    on causes.series = paired.series and causes.day = paired.day
{%- endmacro %}

{# Each day against the other days of its series. A few stray rows that are days ahead do not make the newest day. #}
{% macro _days_in_context(compared) -%}
{%- set earlier = 'partition by series order by day rows between unbounded preceding and 1 preceding' -%}
select
    *,
    max(case when event_rows > 0 and 10 * event_rows >= usual_rows then day end) over (partition by series)
        as newest_day,
    max(case when event_rows > 0 and 10 * event_rows >= usual_rows then day end) over () as newest_of_all,
    oldest_load > last_counted_load and days_loaded_again > 0 as is_reloaded
from (
    select
        *,
        avg(nullif({{ qte_sql._double('event_rows') }}, 0)) over (partition by series) as usual_rows,
        min(case when event_rows > 0 then day end) over (partition by series) as oldest_day,
        min(first_load) over (partition by series) as oldest_load,
        max(old_loaded_through) over (partition by series) as last_counted_load,
        count(case when is_all_newer and shares_an_end then 1 end) over (partition by series) as days_loaded_again,
        count(old_batch) over (partition by series) as days_counted,
        lag(day) over (partition by series order by day) as previous_day,
        count(case when event_rows > 0 and 2 * event_rows >= old_event_rows and not is_gone then 1 end)
            over ({{ earlier }}) > 0 as follows_kept_day
    from {{ compared }}
) as measured
{%- endmacro %}

{# Past qte_sql__keep_days, and needed by no experiment that is still running. Public metrics go by the calendar. #}
{% macro _is_too_old() -%}
{%- if qte_sql._keep_days() -%}
coalesce({{ qte_sql._days_after('day', qte_sql._keep_days()) }}
    <= case when public_bins then {{ qte_sql._today() }} else coalesce(newest_day, newest_of_all) end, false)
and coalesce({{ qte_sql._days_after('day', 'before_days') }} < needed_from, true)
{%- else %}false{% endif %}
{%- endmacro %}
