{#
  The effects as of each day. The newest day's are the present effects. Days that have no row yet, as at a first build
  or after a pause, are read from the stored counts, in which a day stays apart until a later run.
#}
{% macro _pipeline_by_day(table, effects, histograms, bins) -%}
{%- set reading, existing, recorded, views, newest = qte_sql._reading_of(histograms), qte_sql._existing(table), {}, [], [] -%}
{%- set keys = ['experiment', 'metric', 'segment_by', 'segment'] -%}
{%- set columns = keys + ['control_arm'] + qte_sql._columns('effects') -%}
{%- for row in (run_query('select experiment, metric, ' ~ qte_sql._text('max(day)') ~ ' as day from ' ~ existing ~ ' group by experiment, metric') if existing is not none else []) %}
  {%- do recorded.update({tojson([row[0], row[1]]): row[2] | string}) %}
{%- endfor %}
{%- for whole in reading.tracks if whole.segment_by == 'all' and whole.newest > qte_sql._no_day() %}
  {%- set known = [[recorded.get(tojson([whole.experiment, whole.metric]), ''), whole.previous_newest] | min, whole.merged_through] | max %}
  {%- do newest.append(whole) %}
  {%- set days = whole.days | map('truncate', 10, true, '', 0) | unique | select('gt', known) | select('lt', whole.newest) | list %}
  {%- for track in reading.tracks if [track.experiment, track.metric] == [whole.experiment, whole.metric] %}
    {%- set missed = days | select('gt', track.merged_through) | list %}
    {%- for day in missed if track.spec.per_unit %}{% do views.extend(qte_sql._views_of(dict(track, missed=[day]), day)) %}{% endfor %}
    {%- do views.extend(qte_sql._views_of(dict(track, missed=missed)) if missed and not track.spec.per_unit else []) %}
  {%- endfor %}
{%- endfor -%}
{%- if views -%}
{{ qte_sql._with_steps([['run_earlier', qte_sql._apart(qte_sql._statistics_by_day(reading, views, bins)), true]], ['run_earlier'], table) }}
select past_day as day, {{ columns | join(', ') }}
from {{ qte_sql._nested(qte_sql._effects_of_experiments('run_earlier', keys + ['past_day'], reading.experiments)) }} as earlier
union all
{% endif -%}
select newest as day, {{ columns | join(', ') }}
from (select * from {{ effects }}) as present
join {{ qte_sql._nested(qte_sql._listed(newest, {'experiment': 'text', 'metric': 'text', 'newest': 'date'})) }} as days using (experiment, metric)
{%- endmacro %}

{# Whatever writes the rows of _pipeline_by_day calls this afterwards. #}
{% macro _drop_past_statistics(table) %}{% do qte_sql._drop_staged(table, ['run_earlier']) %}{% endmacro %}

{# Arm statistics as of each day that a view has `missed`. Numbers for each unit need a view for each day. #}
{% macro _statistics_by_day(reading, views, bins) -%}
{%- set days, parts = [], [] -%}
{%- do qte_sql._number_views(reading, views) -%}
{%- for view in views %}{% for day in view.missed %}{% do days.append({'view_id': view.view_id, 'past_day': day}) %}{% endfor %}{% endfor -%}
{%- if views | rejectattr('buckets') | rejectattr('per_unit') | list %}
  {%- do parts.append(qte_sql._with_edges_of_views(qte_sql._counts_by_day('unit_histograms', 'past_days'), 'all_views', 'all_edges', ['past_day'])) %}
{%- endif %}
{%- if views | selectattr('buckets') | list %}
  {%- set assigned = 'select * from ' ~ qte_sql._nested(qte_sql._assigned_units('viewed')) ~ ' as enrolled join past_days using (view_id) where day <= past_day' %}
  {%- set counts = qte_sql._with_assigned_units(qte_sql._counts_by_day('bucket_histograms', 'past_days'), assigned, ['past_day']) %}
  {%- do parts.append(qte_sql._with_edges_of_views(counts, 'all_views', 'all_edges', ['past_day'])) %}
{%- endif %}
{%- if views | selectattr('per_unit') | list %}
  {%- do parts.append(
    'select view_id, past_day, ' ~ (['segment'] + qte_sql._columns('statistics')[:-1]) | join(', ')
    ~ ' from ' ~ qte_sql._nested(qte_sql._per_unit_statistics('viewed', 'all_views')) ~ ' as numbers join past_days using (view_id)'
  ) %}
{%- endif -%}
with all_edges as {{ qte_sql._kept(false) }} (select * from {{ bins }}),
{{ qte_sql._viewing(reading, views) }},
{{ qte_sql._histograms_of_views('viewed') }},
past_days as {{ qte_sql._nested(qte_sql._listed(days, {'view_id': 'integer', 'past_day': 'date'})) }},
statistics as (
    {%- for part in parts %}
    {{ 'union all ' if not loop.first }}select * from {{ qte_sql._nested(part) | indent(4) }} as counted
    {%- endfor %}
)
{{ qte_sql._named_statistics('statistics', 'all_views', ['past_day']) }}
{%- endmacro %}

{# A unit's histogram stays the same from one of its days to the next. So it is summed once for each such span, and not for every day. #}
{% macro _counts_by_day(histograms, days) -%}
{%- set owner = ['view_id', 'segment', 'arm', 'unit'] -%}
with pieces as {{ qte_sql._kept(false) }} (
    select {{ qte_sql._leading(owner) }}bins, cumulative_counts, case when settled then {{ qte_sql._literal(qte_sql._no_day(), 'date') }} else day end as since
    from {{ histograms }}
),
spans as (
    select *, lead(since) over ({{ qte_sql._per(owner) }} order by since) as next_day from (select distinct {{ qte_sql._leading(owner) }}since from pieces) as visits
),
so_far as (
    select {{ qte_sql._spread('spans') }}spans.*, bins, cumulative_counts
    from spans join pieces on pieces.view_id = spans.view_id and pieces.unit = spans.unit and pieces.arm = spans.arm
        {{- qte_sql._and_same(['segment'], 'pieces', 'spans') }} and pieces.since <= spans.since
)
select view_id, past_day, segment, arm, bin, {{ qte_sql._summed_counts() | indent(4) }}
from {{ qte_sql._nested(qte_sql._counts_of_entries('so_far', ['view_id', 'segment', 'since', 'next_day'])) }} as counts
join {{ days }} as days using (view_id)
where since <= past_day and coalesce(past_day < next_day, true)
group by view_id, past_day, segment, arm, bin
{%- endmacro %}

{% macro _replaced_days(added) %}
  {{ return(['exists (select 1 from ' ~ added ~ ' as other where other.experiment = stored.experiment and other.metric = stored.metric and other.day <= stored.day)']) }}
{% endmacro %}
