{#
  Whether a gain, or a harm that seems to be within its margin, could come from who or what was measured. It could if it
  goes once all the rows that the arm lacks are taken to be its worst, or all that it has too many its best.
#}
{% macro _doubts(tables, judged) -%}
{%- set keys = ['experiment', 'metric', 'arm', 'statistic', 'level'] -%}
{%- set slacks = {'gain': '-most_harm', 'margin': 'margin * abs(control) - most_harm'} -%}
with exposed as (
    select
        claims.experiment, claims.metric, claims.arm, claims.control_arm, statistic, higher_is_better, treatment,
        coalesce(quantile, threshold, 0) as level, fewest, most, leaves_it_to_mean
        {%- for name, slack in slacks.items() %},
        {{ slack }} as {{ name }}_slack
        {%- endfor %}
    from {{ judged }} as claims
    join {{ tables.coverage }} as coverage on {{ qte_sql._equal(keys[:3], 'coverage', 'claims') }}
    where is_whole and (fewest < 1 or most > 1)
),
measured as (
    select
        {{ qte_sql._leading(keys, 'exposed') }}higher_is_better, treatment, fewest, most, leaves_it_to_mean,
        {%- for name in slacks %}
        {{ name }}_slack,
        sum(case
            when bins.arm <> exposed.arm then 0
            when higher_is_better and lower_edge > treatment - {{ name }}_slack then n
            when not higher_is_better and upper_edge < treatment + {{ name }}_slack then n
            else 0
        end) / {{ qte_sql._double('nullif(sum(case when bins.arm = exposed.arm then n end), 0)') }} as {{ name }}_share,
        {%- endfor %}
        max(coalesce(upper_edge, lower_edge)) - min(coalesce(lower_edge, upper_edge)) as span
    from exposed
    join {{ tables.arm_statistics }} as bins
        on {{ qte_sql._equal(keys[:2], 'bins', 'exposed') }} and bins.arm in (exposed.arm, control_arm)
    where segment_by = 'all' and left_out is null
    group by {{ qte_sql._leading(keys, 'exposed') }}higher_is_better, treatment, fewest, most, leaves_it_to_mean,
        gain_slack, margin_slack
)
select
    {{ keys | join(', ') }}
    {%- for name in slacks %},
    {%- set slack = name ~ '_slack' %}
    not coalesce(case statistic
        when 'quantile' then {{ 'leaves_it_to_mean or ' if name == 'margin' }}
            {{ qte_sql._at_worst(name ~ '_share') }} > case when higher_is_better then 1 - level else level end
        when 'share_above' then {{ qte_sql._at_worst('good_share') }} > good_share - {{ slack }}
        else {{ slack }} > span * greatest(1 - fewest, most - 1)
    end, false) as doubts_{{ name }}
    {%- endfor %}
from (select *, case when higher_is_better then treatment else 1 - treatment end as good_share from measured) as sided
{%- endmacro %}

{# The least that a share of good rows could be, had the arm been measured as the control was. #}
{% macro _at_worst(share) %}least({{ share }} * fewest, 1 - (1 - {{ share }}) * most){% endmacro %}
