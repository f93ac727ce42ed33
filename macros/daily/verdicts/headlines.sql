{# A headline has at most one sentence on each topic: that of the finding whose lift is surely the largest. #}

{% macro _topics() %}
  {{ return(['harm', 'gain', 'doubt', 'open_guard', 'side_gain', 'small_harm', 'segment_harm', 'untested']) }}
{% endmacro %}

{% macro _headline() -%}
{%- set parts = [] -%}
{%- for topic in qte_sql._topics()[:-1] %}{% do parts.append('coalesce(' ~ topic ~ ", '')") %}{% endfor -%}
case
    when verdict = 'do_not_trust' then voided_by
    when verdict = 'no_result' then coalesce(hindrance, 'No effect could be tested yet.')
    else trim({{ qte_sql._concat([
        "case when has_moved then '' when side_gain is not null or small_harm is not null"
            ~ " then 'No primary metric clearly moved. ' else 'Nothing clearly moved. ' end",
        "case when not has_moved and gap is null then coalesce(bound, '') else '' end"
    ] + parts + [
        'case when gap is not null then ' ~ qte_sql._sentence('Not all of {gap} could be tested.') ~ " else '' end"
    ]) | indent(4) }})
end
{%- endmacro %}

{# For each experiment: those sentences, each with a space after it, and the `bound` on its primary metrics' lifts. #}
{% macro _sentences(tables) -%}
{%- set moved = '{who} {verb} {what} by {amount}' -%}
{%- set templates = {
  'harm': moved ~ ', which is worse. {others}',
  'gain': moved ~ ', which is better. {others}',
  'doubt': moved ~ ', but the arms differ in who or what was measured, and that alone could explain it. ',
  'open_guard': 'For {who}, a harm of more than {margin_text}% to {what} is not ruled out. ',
  'side_gain': moved ~ ', which is better, but decides nothing. ',
  'small_harm': moved ~ ', which is within its margin. ',
  'segment_harm': 'Where {segment_by} is {segment_text}, ' ~ moved ~ ', which is worse. ',
  'untested': '{label}'
} -%}
with sorted as (
    select
        *,
        case
            when segment_by <> 'all' then case when {{ qte_sql._is_harm() }} then 'segment_harm' end
            when {{ qte_sql._is_harm() }} then 'harm'
            when {{ qte_sql._is_gain() }} then 'gain'
            when {{ qte_sql._is_doubted_gain() }} then 'doubt'
            when not is_within_margin then 'open_guard'
            when outcome = 'better' then 'side_gain'
            when outcome = 'worse' then 'small_harm'
            when outcome = 'unknown' then 'untested'
        end as topic
    from {{ tables.findings }}
),
ranked as (
    select
        *, count(*) over (partition by experiment, topic) as alike,
        row_number() over (
            partition by experiment, topic
            order by abs(rel_ci_upper + rel_ci_lower) - (rel_ci_upper - rel_ci_lower) desc nulls last,
                metric, arm, quantile, statistic, threshold, segment_by, segment
        ) as turn
    from sorted
),
worded as (
    select
        *,
        -- In a sentence, a label such as 10 or on would not read as a name
        case when {{ qte_sql._has_pattern('arm', '^[A-Z].*$') }} then arm
            else {{ qte_sql._sentence('"{arm}"') }} end as who,
        case when coalesce(effect, ci_lower, ci_upper) > 0 then 'raised' else 'lowered' end as verb,
        {{ qte_sql._concat([qte_sql._statistic_text(), "' of '", 'label']) | indent(8) }} as what,
        case
            when rel_effect is not null
                then {{ qte_sql._concat([qte_sql._decimal_text('100 * abs(rel_effect)'), "'%'"]) }}
            when effect is not null then {{ qte_sql._short_text('abs(effect)') | indent(12) }}
            else 'more than can be measured'
        end as amount,
        case
            when alike = 2 then 'So is one more result. '
            when alike > 2
                then {{ qte_sql._concat(["'So are '", qte_sql._whole_text('alike - 1'), "' more results. '"]) }}
            else ''
        end as others,
        {{ qte_sql._short_text('(100 * margin)') | indent(8) }} as margin_text,
        coalesce(segment, 'missing') as segment_text
    from ranked
),
gathered as (
    select
        experiment,
        {%- for topic, template in templates.items() %}
        max(case when turn = 1 and topic = '{{ topic }}' then {{ qte_sql._sentence(template) }} end) as {{ topic }},
        {%- endfor %}
        -- A tied quantile may have shifted by up to a step, so it bounds nothing
        max(case when segment_by = 'all' and role = 'primary' and status <> 'tied' then
            coalesce(abs(rel_ci_upper + rel_ci_lower) / 2 + (rel_ci_upper - rel_ci_lower) / 2, 1)
        end) as reach
    from worded
    group by experiment
)
select
    *,
    case when reach > 0.5 then 'The data rule out little. ' when reach >= 0 then {{ qte_sql._concat([
        "'The data rule out a change of more than '", qte_sql._decimal_text('ceil(1000 * reach) / 10'),
        "'% in any primary metric. '"
    ]) }} end as bound
from gathered
{%- endmacro %}

{% macro _statistic_text() -%}
case statistic
    when 'mean' then 'the mean'
    when 'quantile' then {{ qte_sql._concat(["'P'", qte_sql._short_text('(100 * quantile)')]) | indent(4) }}
    else {{ qte_sql._concat(["'the share above '", qte_sql._short_text('threshold')]) | indent(4) }}
end
{%- endmacro %}
