"""How vendors spell things. This file holds only data: a new layout is a few lines here.

Lists of names are separated by spaces. Case, spaces and punctuation never matter in them.
Patterns are regular expressions, matched without regard to case.
"""

from collections.abc import Mapping
from datetime import date
from typing import Literal, NamedTuple

# The names of each field's columns. Of two columns for one field, the earlier name here is used.
# A field's own name comes first, unless it is listed.
COLUMNS = {
    "type": "message_type",
    "ts": "timestamp datetime date as_of as_of_date quote_date price_date pricing_date "
    "valuation_date evaluation_date business_date cob_date cob curve_date trade_date quote_time "
    "trd_exctn_dt execution_date trade_execution_date observation_date obs_date time_period "
    "eval_date val_date as_of_dt as_at mark_date close_date holdings_date position_date "
    "report_date rep_pd_date effectiveasof clearing_date execution_timestamp transaction_date",
    "time": "time_of_day trd_exctn_tm execution_time trade_execution_time trade_time",
    # Issuers
    "issuer": "ticker issuer_ticker issuer issuer_id issuer_code reference_entity ref_entity "
    "entity obligor company_symbol company_ticker markit_ticker",
    "issuer_symbol": "credit symbol",
    "name": "issuer_name short_name entity_name company_name long_name company "
    "reference_entity_name holding_name holdings",
    "sector": "industry_sector industry",
    "region": "",
    "currency": "market_currency local_currency currency ccy crncy curr cur cur_cd currency_code "
    "issue_currency",
    "tier": "seniority rank payment_rank ranking security_level seniority_type",
    "doc_clause": "doc restructuring restructuring_clause",
    "primary_curve": "",
    "recovery": "recovery_rate assumed_recovery recov rec rr",
    "recoveries": "",
    "curve_model": "",
    "calibrate_to": "",
    "default_free": "is_default_free risk_free",
    "country": "country_code country_iso cntry_of_risk country_of_risk inv_country location",
    # What a bond is
    "id": "isin id_isin cusip id_cusip figi sedol bond_id security_id instrument_id trade_id "
    "deal_id identifier bond security isin_code identifier_isin cusip_id issuer_cusip "
    "complete_cusip cusip_number cusip9 id_bb_global bloomberg_identifier id_sedol1 bond_sym_id "
    "security_identifier",
    "description": "security_description security_des security_name bond_name bond_description "
    "instrument_name issue_name issue_description title issuer_title",
    "class": "market_sector asset_class asset_cat asset_type asset_category",
    "status": "bond_status security_status issue_status",
    "rating": "credit_rating composite_rating bbg_composite sp_rating rtg_sp "
    "fitch_rating moodys_rating",
    "volatility_bp": "normal_volatility_bp normal_vol_bp vol_bp",
    "maturity_type": "mty_typ mty_type maturity_typ redemption_type option_type embedded_option",
    "coupon_type": "cpn_type cpn_typ coupon_kind coupon_typ coupon_class coupon_structure",
    "features": "",
    "duration": "mod_duration modified_duration mod_dur effective_duration eff_duration eff_dur "
    "dur_adj_mid dur_adj_oas_mid",
    "factor": "pool_factor current_factor principal_factor bond_factor mtg_factor sink_factor "
    "sinking_fund_factor paydown_factor amortization_factor",
    # Its terms
    "coupon": "cpn coupon_rate cpn_rate running_coupon fixed_coupon fixed_rate running "
    "annualized_rt annualized_rate cpn_rt coupon/yield",
    "margin": "quoted_margin flt_spread float_spread floater_spread floating_spread reset_spread "
    "reset_margin",
    "current_coupon": "current_cpn",
    "fixing_date": "last_fixing_date last_reset_date last_refix_dt",
    "float_from": "float_date float_start_date floating_start_date first_reset_date "
    "fixed_to_float_date",
    "maturity": "maturity_date mat_date mty mat final_maturity redemption_date end_date expiry "
    "maturity_dt mtrty_dt mty_dt stated_maturity final_maturity_date",
    "perpetual": "is_perpetual perp",
    "accrual_start": "accrual_start_date acc_first int_acc_dt dated_date interest_accrual_date "
    "interest_accrues interest_accrues_from accrual_date start_date issue_date issue_dt",
    "first_coupon": "first_coupon_date cpn_first first_cpn first_cpn_dt first_cpn_date "
    "first_interest_date first_payment_date 1st_coupon_date 1st_coupon",
    "last_coupon": "penultimate_coupon_date penultimate_cpn_dt last_regular_coupon_date",
    "effective": "effective_date",
    "frequency": "freq cpn_freq coupon_freq coupon_frequency payment_frequency interest_frequency",
    "day_count": "dcc day_cnt day_cnt_des day_count_convention day_count_basis",
    "end_of_month": "eom",
    "settlement_days": "days_settle settle_days days_to_settle settlement_lag",
    "ex_dividend_days": "ex_div_days ex_coupon_days",
    "flat": "trades_flat trading_flat flat_trading is_flat",
    # Its schedules. A name may end in a number, as in `Call Date 2`.
    "calls": "",
    "call_date": "next_call_date nxt_call_dt first_call_date par_call_date call_dt next_call_dt "
    "first_call_dt nxt_par_call_dt call_start_date callable_from",
    "call_price": "next_call_price nxt_call_px first_call_price call_px first_call_px",
    "call_style": "call_type call_feature exercise_style",
    "call_notice_days": "call_days_notice notice_days call_notice",
    "puts": "",
    "put_date": "next_put_date nxt_put_dt first_put_date put_dt",
    "put_price": "next_put_price nxt_put_px first_put_price put_px",
    "coupon_steps": "",
    "step_date": "step_up_date coupon_step_date coupon_change_date",
    "step_coupon": "step_up_coupon step_rate step_up_rate new_coupon",
    "redemptions": "",
    "sink_date": "sinking_date sinking_fund_date next_sink_dt amortization_date repayment_date",
    "sink_amount": "sink sinking_amount sinking_fund_amount amortization_amount repayment",
    # Positions
    "liquidity": "",
    "notional": "position original_face orig_face nominal face face_value face_amount par_amount "
    "holding quantity qty face_notional par_value par_held balance principal_amount nominal_amount "
    "notional_amount net_position position_size shares/par pos par_value_held quantity_held "
    "net_quantity net_notional net_nominal face_amt qty_held current_position current_face",
    "cost_price": "avg_cost average_cost avg_cost_price average_cost_price unit_cost avg_price "
    "average_price purchase_price entry_price book_price cost_px avg_px entry_px purchase_px "
    "price_paid buy_price cost cost_basis book_cost",
    "exchange_rate": "exchange_rt",
    "clean_value": "",
    "side": "buy_sell b/s direction long_short protection payoff_profile",
    "book": "trading_book book_name portfolio",
    "accrued_on_default": "",
    "settle_at": "",
    "amortization": "",
    # Quotes and trades
    "benchmark_yield": "bench_yield bmk_yield bm_yield treasury_yield tsy_yield ust_yield "
    "govt_yield reference_yield benchmark_yld",
    "settlement_date": "settlement settle_date settle settle_dt settlement_dt trd_stlmt_dt "
    "stlmnt_dt",
    "notation": "",
    "trade_status": "trc_st trd_st trd_sts trade_state",
    "trade_number": "msg_seq_nb message_sequence_number",
    "original_trade_number": "orig_msg_seq_nb original_message_sequence_number",
    "as_of_code": "asof_cd as_of_indicator as_of_ind reversal reversal_flag reversal_indicator",
    # Curves
    "tenor": "term data_type_fm",
    "years": "maturity_years tenor_years term_years years_to_maturity maturity_yrs tenor_yrs",
    "months": "maturity_months tenor_months term_months",
    "quote_type": "",
    "instrument": "instrument_type",
    "compounding": "yield_compounding compounding_frequency yield_frequency",
    "dates": "",
    "discount_factors": "discount_factor df discount",
    # Indices
    "index": "index_name",
    "index_symbol": "index_ticker index_id index_family",
    "series": "index_series",
    "weight": "index_weight weighting constituent_weight",
    "defaulted": "is_default is_defaulted in_default",
    "index_coupon": "",
    "index_recovery": "",
    "maturities": "",
    "constituents": "",
}
# What a column of quotes measures. A side, a tenor and a unit may be added to each name.
MEASURES = {
    "": "level quote value obs_value",
    "spread": "sprd",
    "par_spread_bp": "par",
    "quoted_spread_bp": "conventional_spread conv_spread conv_spreard",
    "upfront_pct": "points_upfront upfront_points puf",
    "clean_price": "price px clean rptd_pr trade_price sale_price market_price evaluated_price "
    "closing_price price_clean px_clean eod_price settlement_price execution_price exec_price "
    "fill_price fill_px exec_px traded_price trade_px deal_price",
    "dirty_price": "dirty price_dirty px_dirty dirty_px full_price gross_price invoice_price "
    "all_in_price full",
    "benchmark_spread_bp": "spread_to_benchmark spread_over_benchmark spread_vs_benchmark "
    "bench_spread t_spread spread_to_treasury treasury_spread blp_sprd_to_bench",
    "g_spread_bp": "g_sprd spread_to_government spread_to_govt_curve",
    "yield_pct": "ytw yield_to_worst yld yld_ytm ytm yield_to_maturity yld_pt par_yield sale_yield",
    "rate_pct": "par_rate swap_rate ois_rate swap ois sofr estr sonia saron tona interest_rate",
    "zero_rate_pct": "zero spot_rate zero_yield zero_coupon_rate",
    "discount_factor": "df",
}
# Columns of yes and no, by the term that a yes stands for.
TERM_COLUMNS = {
    "callable": "is_callable call_flag callable_flag redeemable",
    "putable": "puttable is_putable is_puttable put_flag",
    "convertible": "is_convertible conv_flag is_mandatory_convrtbl is_contngt_convrtbl "
    "is_convtible_mandatory is_convtible_contingent exchangeable coco",
    "sinking": "sinkable is_sinkable sinking_fund",
    "floating": "floater is_floater is_floating",
    "pik": "pay_in_kind is_paid_kind is_any_portion_interest_paid",
    "arrears": "are_intrst_pmnts_in_arrs are_any_interest_payment in_arrears",
    "inflation": "inflation_linked inflation_linked_indicator",
}
DESCRIBING_IDS = "bond security"  # these often hold a description, such as ACME 4.5 05/15/30
SECURITY_CODES = "isin cusip figi sedol bond security"  # within the name of an id's column
# A size with one of these names may be a trade's, where `Position` is a holding.
TRADE_SIZES = "notional nominal face face_value face_amount par_amount quantity qty"
TRADE_COLUMNS = r"trade|trd|exec|fill|deal|sale|transaction"  # within the name of a date or a price
CURRENCIES = "usd|eur|gbp|chf|jpy|aud|cad|nzd|nok|sek|dkk|hkd|sgd"
DENOMINATIONS = {1, 25, 50, 100, 1_000, 2_000}
FACE_VALUES = "face face_value par_value par nominal"  # a position, or else a denomination
YIELDS_TO_MATURITY = "ytm yld_ytm yield_to_maturity"
YIELDS_TO_WORST = "ytw yield_to_worst"
YIELDS_TO_CALL = "ytc yield_to_call"
MARKET_VALUES = "market_value val_usd currency_value mkt_val"
N_PORT_VALUES = "val_usd currency_value"  # in dollars, beside the bond's currency per dollar
# A table is refused if it has no column for one of these fields, and an unused one looks like it:
# its name has a word of the first pattern, and none of the second.
LOOKALIKES = {
    "notional": (
        r"positions?|pos|notional|nominal|face|holdings?|held|quantity|qty|units|shares|exposure|"
        r"par (amt|val\w*)|^(amount|amt|principal)$",
        r"pct|percent|weight|outst\w*|issued?|min(imum)?|limit|date|id|bid|ask|offer|volume",
    ),
    "cost_price": (r"cost|paid|(purchase|acquisition|trade) (price|px)", r"date|funding|borrow"),
    "currency": (r"currency|ccy|crncy|curr?|denom\w*", r"base|reporting|fund|portfolio"),
    "factor": (r"factor|index ratio", r"discount|conversion|risk|date"),
    "status": (
        r"(trade|trd|order|deal|report|execution) (status|state|action)|report type|cancel\w*|"
        r"revers\w*|void\w*|busted",
        r"date|time",
    ),
}
# An unused column with one of these words in its name draws a warning, if it says anything.
WEIGHTY_WORDS = (
    r"\b(call(able|ed)?|put(t?able)?|sink\w*|convertible|conversion|perp(etual)?|step|pik|"
    r"float\w*|amorti[sz]\w*)\b"
)
HARMLESS_WORDS = r"\b(yield|yld|ytc|spread|duration|oas|make ?whole|mw|days|years|prob\w*)\b"

# Words in cells
# With the months of the languages that a spreadsheet in Western Europe may be set to.
MONTHS = (
    "jan january januar janv janvier ene gen jän",
    "feb february februar févr fév février fev",
    "mar march mär märz mrz mars mrt",
    "apr april avr avril abr",
    "may mai mei mag",
    "jun june juni juin giu",
    "jul july juli juil juillet lug",
    "aug august août ago",
    "sep sept september septembre set",
    "oct october okt oktober octobre ott out",
    "nov november novembre",
    "dec december dez dezember déc décembre dic",
)
# CST and IST each name several zones, and are left out.
TIME_ZONES = {
    **dict.fromkeys(("Z", "UTC", "GMT"), "+00:00"),
    "EST": "-05:00",
    "EDT": "-04:00",
    "CDT": "-05:00",
    "PST": "-08:00",
    "PDT": "-07:00",
    "BST": "+01:00",
    "CET": "+01:00",
    "CEST": "+02:00",
    "HKT": "+08:00",
    "SGT": "+08:00",
    "JST": "+09:00",
    "AEST": "+10:00",
    "AEDT": "+11:00",
    "ET": "America/New_York",
    "CT": "America/Chicago",
    "PT": "America/Los_Angeles",
}
FREQUENCIES = {
    "1": "a annual annually yearly 1y 12m",
    "2": "s sa semi semiannual semiannually halfyearly 6m",
    "4": "q quarterly 3m",
    "12": "m monthly 1m",
}
SIDES = {
    "buy": "b buyer bought buy_protection protection_buyer",
    "sell": "s seller sold sell_protection protection_seller",
}
RATE_INSTRUMENTS = {
    "deposit": "m d depo deposits mm money_market cash",
    "swap": "s irs swaps",
    "ois": "o ois_swap sofr_swap",
    "government": "gov govt treasury ust sovereign",
}
# Beyond those that messages take.
TIERS = {
    "SECDOM": "second_lien 2nd_lien 2l 1.5_lien third_lien 3rd_lien second_lien_loan ss "
    "senior_secured_second_lien sr_secured_2nd_lien",
    "LIEN1": "1l senior_secured_first_lien sr_secured_1st_lien",
    "SNRLAC": "sla",
    "SNRFOR": "NA/CDS_Corp_SN_Sr NA/CDS_Sov_SN_Sr sen company_guaranteed senior_notes "
    "senior_unsecured_notes",
    "SUBLT2": "NA/CDS_Corp_SN_Sub sens subordinate senior_subordinate t2 lower_tier_2",
    "JRSUBUT2": "juns junior_subordinate upper_tier_2",
}
CALL_STYLES = {
    "american": "par_call anytime any_time continuous continuously_callable",
    "discrete": "european bermudan bermuda one_time",
    "make whole": "make_whole_call mw",
}
COMPOUNDINGS = {"continuous": "cont", "annual": "annually yearly", "semiannual": "semi"}
NOTATIONS = {"decimal": "3", "bp": "4"}  # of a spread, in a swap data repository's report
YES, NO = "true t yes y 1 1.0 x on", "false f no n 0 0.0 off"
CURRENCY_SIGNS = {"$": "USD", "U$": "USD", "E": "EUR", "€": "EUR", "£": "GBP", "Y": "JPY"}
# A bond's terms, as a column of types or its description names them. The earlier pattern wins.
TERMS = {
    "plain": r"no[nt]?[ -]?(call|put+|convert|sink)\w*|at maturity|normal|bullet|straight|"
    r"(plain )?vanilla|plain|regular|conventional|none",
    "make whole": r"make[ -]?whole( call\w*)?",
    "fixed to float": r"(fix(ed)?|fxd)[ /-]*(to|then)?[ /-]*(float(ing|er)?|flt|frn)( rate)?",
    "variable": r"variable( rate)?|var|v|(fix(ed)?|fxd)[ -]*(to[ -]*)?(reset|fix(ed)?|variable)",
    "floating": r"float(ing|er)?( rate)?|frn|flt",
    "fixed": r"fix(ed)?( rate| coupon)?|fxd|f",
    "zero": r"zero([ -]?(coupon|cpn))?|z",
    "callable": r"call(able)?|redeemable",
    "putable": r"put(t?able)?",
    "convertible": r"conv(ertible)?|cv|exchangeable|coco",
    "sinking": r"sink(able|er|ing)?( fund)?|amorti[sz]\w+",
    "perpetual": r"perp(etual)?|undated",
    "step": r"step(ped)?([ -]?(up|down))?([ -]?(cpn|coupon))?",
    "pik": r"pik([ -]?toggle)?|toggle|pay(ment)?[ -]in[ -]kind",
    "inflation": r"(inflation|index)[ -]?(linked|indexed)|cpi|tips",
    "defaulted": r"defaulted|in default|flat trading",
    "extendible": r"extend[ia]ble",
}
FILLER_WORDS = r"bonds?|notes?|debt|coupon|cpn|rate|corp(orate)?|and"
# By the value of a `class` column. The rest are bonds.
NOT_BONDS = (
    r"cash( (and|&|collateral|equiv).*)?|money market.*|(.* )?derivatives?|futures?|forwards?|fx|"
    r"swaps?|options?|currency|equity|equities|common stock|stiv|ec|ep|dco|dcr|dfe|dir|"
    r"(?-i:RA|DE|DO)"
)
CLASS_TERMS = {"securitised": r"abs(-\w+)?|c?mbs|mtge|mortgage.*", "loan": r"lon|(bank )?loans?"}
GOVERNMENTS = r"govt|government|sovereign|treasur|\brep(ublic)? of\b|\bkingdom\b"
STATES = (
    r"(govt|government|sovereign|(us )?treasury|treasuries)( bonds?)?"  # and not their agencies
)
HOME_COUNTRIES = {
    "USD": "us usa united_states",
    "GBP": "gb uk united_kingdom",
    "JPY": "jp japan",
    "CHF": "ch switzerland",
    "AUD": "au australia",
    "CAD": "ca canada",
    "EUR": "de fr it es nl be at fi ie pt gr lu si sk germany france italy spain netherlands "
    "belgium austria finland ireland portugal greece luxembourg slovenia slovakia",
}
# The whole name of a fund's cash, in a file with no column for the class.
CASH_NAMES = (
    r"([a-z]{3} )?cash( collateral.*| and .*)?|u\.?s\.? dollars?|euro( currency)?|pound sterling|"
    r".*\b(money market|csh fnd|liquidity fund|market liquidity)\b.*|net other assets.*"
)
TOTALS = r"(grand |sub-? ?)?totals?:?"
STATUSES = {
    "live": "active actv a ok live open outstanding new valid done filled executed settled "
    "confirmed booked verified degraded waiting issued trading firm indicative "
    "current performing held listed",
    "inactive": "inac inact matured called redeemed retired tendered exchanged",
    "defaulted": "default dflt in_default",
    "void": "cancelled canceled cancel cxl busted bust voided deleted reversed reversal rejected "
    "terminated unwound",
}
# TRACE's codes, and DTCC's. A cancellation undoes the trade that it names; a correction stands too.
TRADE_STATUSES = {
    "trade": "t g m newt",
    "no price": "modi term revi valu prto",
    "cancellation": "c h n x y eror",
    "correction": "w i o r corrected amended corr",
}
REVERSALS, AS_OF_CODES = "r x reversal", "a d r x as_of reversal"

# A terminal's id, such as `/isin/US74999QAA85` or `74999QAA8@BGN Corp`
TERMINAL_ID = r"(?:/(?:isin|cusip|bbgid)/)?(\w{9}|\w{12})(?:@\w+)?(?: \w{4})?(?: Corp| Govt)?"

# Where the issuer's name ends in a bond's description
_COUPON = r"[vf]?\d{1,2}(\.\d+)?( \d{1,2}/\d{1,2}| ?[¼-¾⅛-⅞])?|float|frn|var"
_DAY = r"\d{1,4}([/.-])\d{1,2}[/.-]\d{2,4}|\d\d[ -]?[a-z]{3}[ -]?\d{2,4}|\d\d/\d\d|perp\b"
COUPON_AND_MATURITY = (
    rf"[ ,-]+(({_COUPON}) ?%?,? (due )?({_DAY})(?![\d/])|"
    r"\d\d?(\.\d+)? ?%|\d\d?\.\d+ (due )?20\d\d\b)"
)
ISSUE_MARKS = (
    r"\s+\(?(144a|reg ?s|[eg]?mtn|fxd(-\w+)?|frn|perp|nc ?\d+|company guar|"
    r"(sr|jr) (unsecured|secured|subordina\w*)|subordinated|[12](st|nd) lien|\d\d/\d\d)\b"
)
DESCRIBED_TIERS = {
    "LIEN1": r"1st lien",
    "SECDOM": r"sr secured|2nd lien",
    "JRSUBUT2": r"jr subordina\w*",
    "SUBLT2": r"subordina\w*",
}
LEGAL_FORMS = (
    "the inc incorporated corp cop corporation co cos company companies llc lp ltd limited plc sa "
    "ag nv bv se spa gmbh ab asa oyj and"
)
# Before the date that a title gives for the whole table
TITLE_DATE = r"\bas (of|at)\b( date)?|^(valuation |report |pricing |price |holdings )?date\b"

# Names of a whole series of quotes, in a header or in cells. A named group gives the field of that
# name, with `count` and `period` for a tenor. Then come the measure and more fields, in which
# `curve` marks a government's.
_SIDE = r"(?: (?:px_|cds_)?(?P<side>bid|ask|mid|last)(?:[ _]price)?)?"
_YEARS = r"(?P<count>\d\d?)"
_USD_GOVERNMENT = {"currency": "USD", "curve": "government"}
SERIES: list[tuple[str, str, dict[str, str]]] = [
    # Bloomberg and Datastream
    (
        r"(?P<issuer>.+?) CDS (?P<currency>[A-Z]{3}) (?P<tier>SR|SUB|SLA) (?P<tenor>\d+[YM])"
        rf"(?: D\d\d)?(?: [A-Z]{{4}}(?= Corp))?(?: Corp| Curncy)?{_SIDE}",
        "",
        {},
    ),
    (
        r"(?P<issuer>.+?) (?P<tier>SNR|SUB|SEN) (?:(?P<doc_clause>[XMC][RM](?:14)?) )?"
        r"(?P<tenor>\d+[YM]) (?P<currency>\S{1,3}) - CDS PREM\.? (?P<side>MID|BID|ASK|OFFER)",
        "",
        {},
    ),
    (rf"USOSFR{_YEARS}(?: \w+)? Curncy{_SIDE}", "rate_pct", {"currency": "USD"}),
    (rf"EESWE{_YEARS}(?: \w+)? Curncy{_SIDE}", "rate_pct", {"currency": "EUR"}),
    (rf"BPSWS{_YEARS}(?: \w+)? Curncy{_SIDE}", "rate_pct", {"currency": "GBP"}),
    (rf"USGG{_YEARS}(?P<period>YR|M) Index{_SIDE}", "rate_pct", _USD_GOVERNMENT),
    # ICE Clear Credit's instruments
    (
        r"(?P<issuer>[^.]+)\.(?P<tier>[A-Z0-9]+)\.(?P<currency>[A-Z]{3})\.(?P<doc_clause>\w+)"
        r"\.(?P<coupon_bp>\d+)\.(?P<maturity>\d{4}-\d\d-\d\d)",
        "clean_price",
        {},
    ),
    (r"(?P<index>(?:CDX|ITRAXX)-\w+S\d+V\d+)-(?P<tenor>\d+Y)", "clean_price", {}),
    # FRED, the Federal Reserve's H.15, and the Treasury's feed
    (rf"[DG]G?S{_YEARS}(?P<period>MO?)?", "rate_pct", _USD_GOVERNMENT),
    (rf"RIFLGFC(?P<period>[MY]){_YEARS}_N\.B", "rate_pct", _USD_GOVERNMENT),
    (rf"BC_{_YEARS}(?P<period>MONTH|YEAR)", "rate_pct", _USD_GOVERNMENT),
    (rf"DSWP{_YEARS}", "rate_pct", {"currency": "USD", "instrument": "swap"}),
    # The ECB's data portal
    (r".*\bYC\.B\.U2\.EUR\.\S+\.(?P<tenor>[A-Z0-9_]+)\)?", "rate_pct", {"currency": "EUR"}),
]
# These count only in a table that has nothing else but dates, a tenor or a currency.
PLAIN_SERIES: list[tuple[str, str, dict[str, str]]] = [
    (rf"(?P<id>[A-Z]{{2}}[0-9A-Z]{{9}}\d)(?: Corp| Govt)?{_SIDE}", "clean_price", {}),
    (r"(?:UST|US Treasury|Treasury)[ _-]?(?P<tenor>\d+ ?[MY])R?", "rate_pct", _USD_GOVERNMENT),
    (r"(?P<currency>USD|EUR|GBP|CHF|JPY)[ _-]?(?P<tenor>\d+ ?[WMY])R?", "rate_pct", {}),
    (rf"(?P<issuer>.+?)(?:[ _-]CDS)?[ _-](?P<tenor>\d+ ?[MY])R?(?:[ _-]CDS)?{_SIDE}", "", {}),
]
# The ECB's codes in place of a tenor. Its other points, such as forwards, are left out.
CURVE_POINTS: list[tuple[str, dict[str, str]]] = [
    (r"PY_(\d+[YM])", {"curve": "government"}),
    (
        r"SR_(\d+[YM])",
        {"curve": "government", "quote_type": "zero_rate_pct", "compounding": "continuous"},
    ),
]
OTHER_CURVE_POINTS = r"(PY|SR|IF|SRS)_\w+|BETA\d|TAU\d"


class Export(NamedTuple):
    """A layout that is known by its headers, and what it leaves unsaid."""

    headers: str  # it has all of these
    values: Mapping[str, str] = {}  # for every row
    kind: str | None = None
    columns: Mapping[str, str] = {}  # with their fields. If there are any, no others are read.
    prices: Mapping[str, str] = {}  # a row is a price only if these columns match these patterns
    date_order: Literal["mdy"] | None = None


EXPORTS = (
    # The Treasury's daily par yields
    Export("date 3_mo 6_mo 1_yr 2_yr 3_yr 5_yr 7_yr 10_yr", _USD_GOVERNMENT, date_order="mdy"),
    # Markit's composites, whose running coupon is only for information
    Export("red_code spread5y", {"quote_type": "par_spread_bp"}),
    Export("doc_clause spread5y", {"quote_type": "par_spread_bp"}),
    # DTCC's public tape. Its upfronts have no sign, so only a trade with a spread is a price.
    Export(
        "dissemination_identifier action_type spread_leg_1",
        kind="cds_quote",
        columns={
            "Dissemination Identifier": "trade_number",
            "Original Dissemination Identifier": "original_trade_number",
            "Action type": "trade_status",
            "Execution Timestamp": "ts",
            "Underlying Asset Name": "issuer",
            "UPI FISN": "tier",
            "Expiration Date": "maturity",
            "Notional currency-Leg 1": "currency",
            "Fixed rate-Leg 1": "coupon",
            "Spread-Leg 1": "quoted_spread_bp",
            "Spread notation-Leg 1": "notation",
        },
        prices={
            "Event type": r"(trad)?",
            "UPI FISN": r"NA/CDS (Corp SN Sr|Corp SN Sub|Sov SN Sr)",
            "Underlying Asset Name": r"[^;]+",
            "Fixed rate-Leg 1": r".*[1-9].*",
            "Spread-Leg 1": r"(?!-|9[.,]9{4}).*[1-9].*",  # a row of nines stands for no value
            "Spread notation-Leg 1": r"[34]([.,]0*)?",
            "Package indicator": r"(false|n|0)?",
            "Non-standardized term indicator": r"(false|n|0)?",
        },
    ),
)
# Elements of XML that are rows, with the elements elsewhere in the file that every row takes.
XML_ROWS = {"invstOrSec": "repPdDate", "curvepoint": "effectiveasof currency"}
XML_HEADERS = {"parrate": "parrate (decimal)"}

# Which of an issuer's CDS curves is the usual one
REGION_CURRENCIES = {"EUR": "europe western_europe", "JPY": "japan"}
CURRENCY_ORDER = ("USD", "EUR", "GBP", "JPY")
CLAUSE_ORDER = {
    "USD": ("XR14", "XR", "CR14", "CR", "MR14", "MR", "MM14", "MM"),
    "EUR": ("MM14", "MM", "CR14", "CR", "MR14", "MR", "XR14", "XR"),
    "": ("CR14", "CR", "MM14", "MM", "MR14", "MR", "XR14", "XR"),
}


class IndexFamily(NamedTuple):
    pattern: str  # found in the index's name, once that has no spaces or punctuation
    currency: str
    coupon_bp: float
    recovery: float
    years: tuple[int, ...]
    series: int  # one series, and the maturity of its five-year contract
    five_years: date = date(2029, 12, 20)


INDEX_FAMILIES = (
    IndexFamily(r"cdx(na)?ig", "USD", 100, 0.4, (1, 2, 3, 5, 7, 10), 43),
    IndexFamily(r"cdx(na)?hy", "USD", 500, 0.3, (3, 5, 7, 10), 43),
    IndexFamily(r"itra?xx?(eur(ope)?)?(crossover|xover)", "EUR", 500, 0.4, (3, 5, 7, 10), 42),
    IndexFamily(
        r"itra?xx?(eur(ope)?|main)+(s|series|\d|$)(?![a-z])", "EUR", 100, 0.4, (3, 5, 7, 10), 42
    ),
)
