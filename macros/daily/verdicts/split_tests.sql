{#
  Pearson's test of `sizes`, a relation of the `units` of each `experiment`, `phase` and `arm`, against the `phases` of
  _phases. One that has no split there is held against an even one. An arm that its plan lacks has a p-value of 0.
  A plan that `is_shared` holds for every experiment.
#}
{% macro _split_tests(sizes, phases, is_shared=false) -%}
{%- set shares, planned = [], [] -%}
{%- for phase in phases if phase.split %}
  {%- set words = [] %}
  {%- for arm, share in (phase.split.items() if phase.split is mapping else []) %}
    {%- do shares.append(dict(phase, label=arm, share=share)) %}
    {%- do words.append('%s: %.4g%%' % (arm, 100 * share)) %}
  {%- endfor %}
  {%- do planned.append(dict(phase, planned_arms=words | length or none, plan_text=words | join(' and ') or 'even')) %}
{%- endfor -%}
{%- set keys = {'phase': 'integer'} if is_shared else {'experiment': 'text', 'phase': 'integer'} -%}
{%- set seen = 'greatest(count(*) over (partition by sizes.experiment, sizes.phase), 2)' -%}
with expected as (
    select
        sizes.experiment, sizes.phase, arm, {{ qte_sql._double('units') }} as units,
        plans.phase is not null as is_planned, plan_text,
        coalesce(planned_arms, {{ seen }}) as arms,
        case when planned_arms is null then {{ qte_sql._double(1) }} / {{ seen }} else share end as share
    from {{ sizes }} as sizes
    left join {{ qte_sql._nested(qte_sql._listed(planned, dict(keys, planned_arms='integer', plan_text='text')))
        | indent(4) }} as plans on {{ qte_sql._equal(keys, 'plans', 'sizes') }}
    left join {{ qte_sql._nested(qte_sql._listed(shares, dict(keys, label='text', share='double'))) | indent(4) }}
        as shares on {{ qte_sql._equal(keys, 'shares', 'sizes') }} and arm in (label, label || '.0')
),
tested as {{ qte_sql._kept() }} (
    -- In this form of the statistic, a planned arm with no units needs no row
    select
        experiment, phase, is_planned, plan_text, cast(sum(units) as bigint) as units, count(*) as arms,
        count(*) - count(share) as unplanned_arms, {{ qte_sql._double('greatest(max(arms) - 1, 1)') }} as chi_df,
        greatest(coalesce(sum(units * units / share), 0) / sum(units) - sum(units), 0) as chi_square,
        {{ qte_sql._sorted_array(qte_sql._concat(['arm', "': '", qte_sql._whole_text('units')])) }} as counts
    from expected
    group by experiment, phase, is_planned, plan_text
)
select
    experiment, phase, is_planned, plan_text, units, arms, unplanned_arms, {{ qte_sql._joined('counts') }} as by_arm,
    case when unplanned_arms > 0 then 0 else
        least(1, count(*) over (partition by experiment) * {{ qte_sql._chi_square_tail() | indent(8) }})
    end as p_value
from tested
{%- endmacro %}
